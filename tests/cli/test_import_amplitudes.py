"""`pillan import amplitudes`."""

import numpy as np
import pytest

from pillan.model.time import DAY_NS, HOUR_NS, format_time, parse_time
from pillan.queries.paging import Window
from pillan.queries.selection import Selection
from pillan.store.provenance import provenance_id
from pillan.store.tables.amplitudes import amplitude_hours, amplitudes
from pillan.store.tables.rsam import rsam_periods, rsam_tremor
from pillan.views.stations.amplitudes import amplitude_page
from tests.support.needs import shared

START_NS = parse_time("2021-03-01")
RISE = [10] * 48 + [50] * 6 + [10] * 90


@pytest.fixture
def llaima(pillan):
    pillan("init", "--name", "Llaima")
    return pillan


def table(pillan, values, first=0, step_ns=HOUR_NS, names="PIC,Las Paraguas"):
    times = (format_time(START_NS + k * step_ns) for k in range(first, first + len(values)))
    rows = "".join(f"{time},{each},{2 * each}\n" for time, each in zip(times, values, strict=True))
    (path := pillan.folder / "rsam.csv").write_text(f"time,{names}\n{rows}")
    return path


def verdicts(pillan):
    with pillan.database() as database, database.read() as connection:
        tables = (rsam_periods, rsam_tremor)
        return [connection.execute(each.select().order_by("time")).all() for each in tables]


def test_rsam_alone_is_listed_judged_and_backed_up(llaima, database_url, tmp_path):
    llaima.set(database__url=database_url)
    said = llaima("import", "amplitudes", table(llaima, RISE)).stdout
    assert "PIC: 144 values, one every hour, from 2021-03-01T00:00Z to 2021-03-07T00:00Z" in said
    assert "288 new" in said
    alerts = llaima.rows("alerts")
    assert "288 already stored" in llaima("import", "amplitudes", "rsam.csv").stdout
    assert llaima.rows("alerts") == alerts

    llaima("backup", tmp_path / "backup")
    llaima.set(database__url=f"sqlite:///{tmp_path}/restored.db")("restore", tmp_path / "backup")
    for url in (database_url, f"sqlite:///{tmp_path}/restored.db"):
        llaima.set(database__url=url)
        (alert,), (episode,) = llaima.rows("backtest"), llaima.rows("tremor")
        assert alert["opened"] == alerts[0]["opened"] == "2021-03-03T02:00:00.000Z"
        assert alert["closed"] is not None
        assert (episode["start"][8:13], episode["end"][8:13]) == ("03T00", "03T06")
        assert (episode["ratio"], episode["raised_minutes"]) == (5, 360)
        listed = llaima.rows("amplitudes", "--channel", "las paraguas")
        assert [row["rsam_counts"] / 2 for row in listed] == RISE
        assert [row["ratio"] for row in llaima.rows("amplitudes", "--network")][47:49] == [1, 5]


def test_one_bad_file_stops_all(llaima):
    (llaima.folder / "bad.csv").write_text("date,rsam\n2021-03-01,1\n2021-03-02,x\n2021-03-03,1\n")
    arguments = "import", "amplitudes", table(llaima, RISE), "bad.csv"
    assert "bad.csv, line 3" in llaima.refusal(*arguments)
    assert llaima.rows("amplitudes") == []
    assert "290 new" in llaima(*arguments, "--skip-bad").stdout


def test_a_revision_or_a_replacement_takes_the_alert_back(llaima):
    llaima("import", "amplitudes", table(llaima, RISE))
    assert "12 revised" in llaima("import", "amplitudes", table(llaima, [10] * 6, 48)).stdout
    assert llaima.rows("alerts") == llaima.rows("tremor") == []
    llaima("import", "amplitudes", table(llaima, RISE))
    daily = table(llaima, [1, 1], step_ns=DAY_NS)
    assert "4 new, 288 removed" in llaima("import", "amplitudes", daily, "--replace").stdout
    assert llaima.rows("alerts") == verdicts(llaima)[1] == []


def test_pieces_in_any_order_are_judged_as_the_whole(llaima):
    values, step_ns = np.random.default_rng(1).lognormal(0, 1, 400).round(3), 7 * HOUR_NS
    for first, stop in ((0, 90), (251, 400), (90, 251)):
        llaima("import", "amplitudes", table(llaima, values[first:stop], first, step_ns))
    in_pieces = verdicts(llaima)
    llaima("import", "amplitudes", table(llaima, [1, 1], step_ns=DAY_NS), "--replace")
    llaima("import", "amplitudes", table(llaima, values, 0, step_ns), "--replace")
    assert verdicts(llaima) == in_pieces
    assert len(in_pieces[1]) > 20


def test_other_settings_count_at_once(llaima):
    llaima("import", "amplitudes", table(llaima, RISE, names="PIC,FAR"))
    assert llaima.set(tremor__ratio=6).rows("backtest") == []
    assert len(llaima.set(tremor__ratio=4).rows("backtest")) == 1
    assert llaima.set(tremor__arrestor="FAR").rows("tremor") == []


def test_unrest_that_is_named_later_is_not_learnt_as_usual(llaima):
    llaima("import", "amplitudes", table(llaima, [1] * 31 + [5] * 61 + [1] * 30, step_ns=DAY_NS))
    assert llaima.rows("tremor")[0]["end"] < "2021-05-10"
    llaima("import", "unrest", "--from", "2021-04-10", "--to", "2021-05-31")
    assert llaima.rows("tremor")[0]["end"] == "2021-06-01T00:00:00.000Z"
    assert llaima.rows("amplitudes", "--network", "--start", "2021-05-31")[0]["ratio"] == 5


def test_what_the_detector_measured_stands(llaima):
    with llaima.database() as database, database.write("llaima") as connection:
        minute = {"volcano": "llaima", "channel": "XX.PIC..HHZ", "clean_s": 60, "clipped_s": 0}
        minute |= {"rsam_counts": 7, "provenance_id": provenance_id(connection, {})}
        hour = {"volcano": "llaima", "levels": {"XX.PIC..HHZ": 7}, "ratio": 1, "raised": False}
        for time_ns in range(START_NS + 48 * HOUR_NS, START_NS + 54 * HOUR_NS, HOUR_NS):
            connection.execute(amplitudes.insert(), minute | {"time": time_ns})
            connection.execute(amplitude_hours.insert(), hour | {"time": time_ns})
    llaima("import", "amplitudes", table(llaima, RISE, names="XX.PIC..HHZ,B"), "--replace")
    assert llaima.rows("backtest") == llaima.rows("tremor") == []
    listed = llaima.rows("amplitudes", "--channel", "PIC")
    assert [row["rsam_counts"] for row in listed if not row["imported_step_s"]] == [7] * 6

    selection, paged, window = Selection((llaima.project.volcano(),)), [], Window(None, 7, True)
    with llaima.database() as database, database.read() as connection:
        while not paged or window.cursor:
            page = amplitude_page(connection, selection, "PIC", window)
            paged, window = paged + page.items, window._replace(cursor=page.next)
    assert paged[::-1] == listed
    assert len(listed) == 150


def test_real_files_as_they_are(llaima):
    folder = shared("histories/montserrat-rsam-2003")
    said = llaima("import", "amplitudes", *folder.glob("*MB[LW][GH]*")).stdout
    assert "MV.MBLG..SHZ: 8,880 values, one every minute, from 2003-07-09T00:00Z" in said
    assert "MV.MBWH..SHZ: 6,465 values" in said
    assert parse_time(llaima.rows("alerts")[0]["critical_at"]) < parse_time("2003-07-13T03:34")
