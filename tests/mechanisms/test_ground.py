import pytest

from pillan.magnitudes.storage import Law, Scale, SiteFactor, store_scale
from pillan.mechanisms.ground import calibrated_factors
from pillan.mechanisms.population import Population, apart_from_others
from pillan.model.classes import EventClass
from pillan.model.time import SECOND_NS
from pillan.science.magnitude.scale import MagnitudeLine
from pillan.store.provenance import provenance_id
from pillan.store.tables import events
from tests.support.workspaces import workspace_in

FLAGS = dict.fromkeys(("triggered", "matched", "catalogued", "single_station", "withdrawn"), False)


@pytest.mark.parametrize(
    ("unit", "coda_band_hz", "factors", "is_told"),
    [
        ("m/s", [0.3, 1.3], {"XX.A": 2}, False),
        ("m/s", None, {}, True),
        ("counts", [0.3, 1.3], {}, False),
    ],
)
def test_calibrated_factors_count_only_from_this_band_s_coda(
    tmp_path, unit, coda_band_hz, factors, is_told
):
    law = Law(band_hz=(1, 10), smoothing_s=1, frequency_hz=3, q=100, speed_km_s=2, unit=unit)
    sites = {
        "XX.A..HHZ": SiteFactor(factor=2, by="coda"),
        "XX.B..HHZ": SiteFactor(factor=3, by="direct"),
    }
    scale = Scale(law=law, sites=sites, line=MagnitudeLine(*[1] * len(MagnitudeLine._fields)))
    with workspace_in(tmp_path) as workspace:
        with workspace.database.write("test") as connection:
            made_by = provenance_id(connection, {"magnitude": {"coda_band_hz": coda_band_hz}})
            store_scale(connection, "test", scale, made_by)
        found, note = calibrated_factors(workspace)
    assert (found, "1 to 10 Hz" in (note or "")) == (factors, is_told)


def test_overlapping_events_share_no_peak(tmp_path):
    classes = {0: "LP", 3: "LP", 30: "LP", 34: "VT", 60: "LP", 62: "noise", 90: "VT", 93: "LP"}
    rows = [
        FLAGS | {"volcano": "test", "time": time_s * SECOND_NS, "event_class": name}
        for time_s, name in classes.items()
    ]
    with workspace_in(tmp_path) as workspace:
        with workspace.database.write("test") as connection:
            connection.execute(events.insert(), rows)
        own = Population(classes=frozenset({EventClass.LP})).events(workspace)
        kept = apart_from_others(workspace, own, 6 * SECOND_NS)
    assert [each.time_ns // SECOND_NS for each in kept] == [0, 60]
