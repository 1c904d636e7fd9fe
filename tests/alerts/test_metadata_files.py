"""The alert on metadata files that cannot be read."""

from types import SimpleNamespace

import pytest

from pillan.alerts.job import MetadataJob
from pillan.simulate.llaima import STATIONS

PLACED = ", ".join(
    f'{{ id = "{each.id}", latitude = {each.latitude}, longitude = {each.longitude} }}'
    for each in STATIONS
)


def watch_of(pillan, database, settings):
    text = f'[volcanoes.llaima]\nname = "Llaima"\nstations = [{PLACED}]\n{settings}\n'
    (pillan.folder / "pillan.toml").write_text(text)
    return MetadataJob(SimpleNamespace(database=database, volcano=pillan.project.volcano()))


@pytest.fixture
def database(pillan):
    pillan("init", "--name", "Llaima")
    with pillan.database() as opened:
        yield opened


@pytest.mark.parametrize(
    ("setting", "name"),
    [
        ("inventory", "inventory"),
        ("location.dem", "elevation model"),
        ("location.velocity_model", "velocity model"),
        ("location.glaciers", "map of glaciers"),
    ],
)
def test_a_missing_or_garbled_file_is_one_alert_that_closes_with_the_fault(
    pillan, database, setting, name
):
    for _restart in range(2):
        watch = watch_of(pillan, database, f'{setting} = "file"')
        watch.poll()
    (missing,) = pillan.rows("alerts")
    assert (missing["rule"], missing["escalated"], missing["closed"]) == ("metadata", None, None)
    assert missing["message"].startswith(f"The {name} cannot be used")

    (pillan.folder / "file").write_bytes(bytes(range(256)))
    watch.poll()
    (garbled,) = pillan.rows("alerts")
    assert garbled["escalated"]
    assert garbled["message"] != missing["message"]

    watch_of(pillan, database, "").poll()
    assert [bool(row["closed"]) for row in pillan.rows("alerts")] == [True]
