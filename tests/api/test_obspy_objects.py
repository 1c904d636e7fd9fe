"""Catalogs, inventories and streams hold what is stored."""

import numpy as np
import obspy
import pytest
from obspy import UTCDateTime

from pillan.model.errors import NotFoundError
from pillan.views.families.queries import family_detail
from tests.support.needs import shared


def test_waveforms_are_the_samples_of_the_original_file(project):
    start = UTCDateTime("2004-09-24T00:59:50")
    [original] = obspy.read(shared("sthelens-2004/waveforms") / "*SEP*").merge()
    [trace] = project.waveforms(start, start + 20, station="sep")
    assert (trace.id, trace.stats.starttime) == (original.id, start)
    np.testing.assert_array_equal(trace.data, original.slice(start, start + 20).data)
    assert len(project.waveforms(start, start + 1)) == 8
    listed = project.waveforms(start, start + 1, station=["SEP", "Y*"])
    assert [each.stats.station for each in listed] == ["SEP", "YEL"]
    assert len(project.waveforms("2005-01-01", "2005-01-02")) == 0


def test_a_stack_has_the_samples_and_onsets_that_the_dashboard_shows(project, commands):
    family = project.families().nlargest(1, "size").iloc[0]
    with commands.database() as database, database.read() as connection:
        shown = family_detail(connection, commands.project, int(family["id"]))["stack"]
    stack = project.stack(family["id"])
    for trace, channel in zip(stack, shown["channels"], strict=True):
        assert (trace.id, trace.stats.stack.count) == (channel["channel"], shown["members"])
        assert trace.stats.onset - trace.stats.starttime == pytest.approx(channel["onset_s"])
        np.testing.assert_allclose(trace.data, channel["samples_counts"], rtol=1e-3)
    assert min(each.stats.onset for each in stack) == UTCDateTime(family["first"])


def test_the_catalog_and_the_inventory_follow_the_listings(project):
    events, catalog = (
        project.events(end="2004-09-24T00:10"),
        project.catalog(end="2004-09-24T00:10"),
    )
    assert [int(str(each.resource_id).rpartition("/")[2]) for each in catalog] == list(events["id"])
    assert events["latitude"].notna().any()
    for event, latitude in zip(catalog, events["latitude"], strict=True):
        assert np.isnan(latitude) or event.preferred_origin().latitude == latitude
    inventory = project.inventory()
    assert inventory.get_contents()["channels"] == sorted(project.channels()["id"])
    assert inventory.get_coordinates("UW.SEP..EHZ")["latitude"] == pytest.approx(46.2, abs=0.01)


def test_an_empty_project_gives_empty_objects(empty, tmp_path):
    assert (len(empty.catalog()), len(empty.inventory())) == (0, 0)
    (table := tmp_path / "events.csv").write_text(
        "time,family\n2020-01-01T00:00Z,A\n2020-01-02T00:00Z,A\n"
    )
    empty.import_catalogue(table)
    with pytest.raises(NotFoundError, match="has no stack"):
        empty.stack(empty.families()["id"].item())
