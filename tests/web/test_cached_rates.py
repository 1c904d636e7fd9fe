"""What a service remembers of rates never differs from what is worked out afresh."""

import threading

import numpy as np
import pytest

from pillan.model.time import DAY_NS, format_time, parse_time
from pillan.queries.cache import ResultCache
from pillan.views.rates import series
from pillan.views.rates.preloading import preload
from tests.support.history_files import write
from tests.support.serving import answer, items, new_token, served

START_NS = parse_time("2019-01-01")


def test_rates_follow_edits_and_imports(pillan, database_url, monkeypatch):
    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    rng = np.random.default_rng(1)

    def import_rows(kind, head, times_ns, values):
        lines = (
            f"{format_time(each)},{value}\n" for each, value in zip(times_ns, values, strict=True)
        )
        (pillan.folder / "rows.csv").write_text(f"{head}\n{''.join(lines)}")
        pillan("import", kind, "rows.csv")

    def import_days(first, last):
        times_ns = np.sort(
            START_NS + rng.integers(first * DAY_NS, last * DAY_NS, 3 * (last - first))
        )
        import_rows("catalogue", "time,class", times_ns.tolist(), ["LP"] * times_ns.size)

    def afresh():
        with monkeypatch.context() as patched:
            for name in ("_BLOCKS", "_FITS"):
                patched.setattr(series, name, ResultCache(10**6))
            patched.setattr(series, "_BLOCK_NS", 10**4 * DAY_NS)
            return pillan.rows("rates", "--class", "LP")

    import_days(0, 200)
    with served(pillan, new_token(pillan)) as client:
        seen = []
        for change in (
            lambda: None,
            lambda: answer(client.patch("events/20", json={"class": "noise"})),
            lambda: answer(client.post("events", json={"time": "2019-02-01", "class": "LP"}), 201),
            lambda: import_days(210, 260),
            lambda: answer(client.post("edits/2/undo")),
        ):
            change()
            seen.append(items(client, "rates", **{"class": "LP"}))
            assert seen[-1] == afresh()
            assert seen[-1] not in seen[:-1]
        assert any(row["expected"] for row in seen[-1])


def test_after_preloading_no_request_has_to_fit(pillan, monkeypatch):
    pillan("init", "--name", "Llaima")
    times_ns = range(START_NS, START_NS + 20 * DAY_NS, DAY_NS // 3)
    pillan(
        "import",
        "catalogue",
        write(pillan, "lp.csv", "time,class", *(f"{format_time(t)},LP" for t in times_ns)),
    )
    with pillan.database() as database:
        preload(database, pillan.project.volcanoes, threading.Event())
    monkeypatch.delattr("pillan.science.rates.table.fit_rate_model")
    assert pillan.rows("rates", "--class", "LP")[-2]["expected"] == pytest.approx(3, rel=0.1)
