"""Each listing's figure holds the numbers that the same command lists."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from pillan.model.time import DAY_NS, HOUR_NS, SECOND_NS, format_time, parse_time
from tests.support import sthelens
from tests.support.commands import Pillan

NAME = r"Co$t \nosuch{ $5"
START_NS, DAYS, GAP_DAYS = parse_time("2019-02-01"), 51, range(23, 27)
RAIN_MM_PER_HOUR = 0.5


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A simulated catalogue with families and a gap, and hourly weather."""
    pillan, random = Pillan(tmp_path_factory.mktemp("plots")), np.random.default_rng(1)
    lines = ["time,class,family,latitude,longitude,depth_km,magnitude"]
    for second in np.sort(random.integers(0, DAYS * 86_400, 900)).tolist():
        if second // 86_400 not in GAP_DAYS:
            kind, family = [("LP", "a"), ("LP", ""), ("VT", ""), ("VT", "b")][
                random.choice(4, p=[0.3, 0.38, 0.3, 0.02])
            ]
            numbers = random.normal([-38.7, -71.7, 3, 1], [0.01, 0.01, 1, 0.4]).round(4)
            time = format_time(START_NS + second * SECOND_NS)
            lines.append(",".join([time, kind, family, *map(str, numbers)]))
    weather = ["time,temperature_c,precipitation_mm"]
    for hour in range(24 * DAYS):
        end, warmth = format_time(START_NS + (hour + 1) * HOUR_NS), hour % 24 + hour // 24 % 3 - 1
        weather.append(f"{end},{warmth},{RAIN_MM_PER_HOUR}")
    pillan("init", "--name", NAME)
    for kind, table in ("catalogue", lines), ("weather", weather):
        (pillan.folder / f"{kind}.csv").write_text("\n".join(table))
        pillan("import", kind, f"{kind}.csv")
    return pillan


@pytest.fixture
def drawn(monkeypatch):
    """Run a command, and give its rows and its figure's panels by title. Nothing is rendered."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def run(pillan, *arguments):
        rows = pillan.rows(*arguments, "--plot", "figure.png")
        titled = [each for each in figures[-1].axes if each.get_title("left")]
        return rows, {re.sub(r"^\(\w\) ", "", each.get_title("left")): each for each in titled}

    return run


def panel(panels, start):
    return next(axes for title, axes in panels.items() if title.startswith(start))


def days(rows, field):
    return np.array([parse_time(row[field]) / DAY_NS for row in rows])


def column(rows, field):
    return np.array([row[field] for row in rows], dtype=float)


def heights(bars, places):
    """Return the top of the outline at each place, or NaN where it has none."""
    tops = np.full(len(places), np.nan)
    for path in bars.get_paths():
        for (left, top), (right, _) in zip(path.vertices, path.vertices[1:], strict=False):
            spanned = (min(left, right) < places) & (places < max(left, right))
            tops[spanned] = np.fmax(tops[spanned], top)
    return tops


def labelled(axes, label):
    return next(each for each in [*axes.collections, *axes.lines] if each.get_label() == label)


def dots(axes):
    points = np.concatenate([line.get_xydata() for line in axes.lines])
    return points[np.argsort(points[:, 0])]


def twin_of(axes):
    [twin] = [e for e in axes.figure.axes if e is not axes and e.bbox.bounds == axes.bbox.bounds]
    return twin


@pytest.mark.parametrize(
    "filters", [(), ("--class", "VT", "--min-magnitude", 1.2, "--start", "2019-02-20")]
)
def test_events_are_those_listed(project, drawn, filters):
    rows, panels = drawn(project, "events", *filters)
    for title, field in ("Magnitude", "magnitude"), ("Depth", "depth_km"):
        listed = np.column_stack([days(rows, "time"), column(rows, field)])
        np.testing.assert_allclose(dots(panel(panels, title)), listed, rtol=0, atol=0.006)
    assert panel(panels, "Depth").yaxis_inverted()
    counts, middles = panel(panels, "Counts"), START_NS / DAY_NS + np.arange(DAYS) + 0.5
    per_day = np.bincount((days(rows, "time") - START_NS / DAY_NS).astype(int), minlength=DAYS)
    bars = heights(counts.collections[0], middles)
    np.testing.assert_array_equal(bars, np.where(per_day, per_day, np.nan))
    plan = panel(panels, f"{len(rows)} located").child_axes[0]
    assert len(dots(plan)) == len(rows)


def test_each_family_has_a_row_with_its_events_and_its_size(tmp_path, drawn):
    pillan = sthelens.processed(tmp_path)
    rows, panels = drawn(pillan, "families", "--min-size", 3)
    [axes], members = panels.values(), pillan.rows("events")
    rows.sort(key=lambda row: row["first"])
    assert [each.get_text() for each in axes.get_yticklabels()] == [str(r["id"]) for r in rows]
    sizes = {text.xy[1]: int(text.get_text()) for text in axes.texts}
    points, large = dots(axes), labelled(axes, "Families of 30 or more").get_ydata()
    for place, row in enumerate(rows, 1):
        own = days([each for each in members if each["family"] == row["id"]], "time")
        np.testing.assert_allclose(points[points[:, 1] == place, 0], own, rtol=0, atol=1e-7)
        assert (sizes[place], place in large) == (row["size"], row["size"] >= 30)


def test_rates_are_those_listed_and_a_gap_is_not_zero(project, drawn):
    rows, panels = drawn(project, "rates", "--class", "LP,VT")
    for name in ("LP", "VT"):
        own, axes = [row for row in rows if row["class"] == name], panel(panels, name)
        is_gap = column(own, "exposure") == 0
        assert np.flatnonzero(is_gap).tolist() == list(GAP_DAYS)
        bars = heights(labelled(axes, "Events"), days(own, "start") + 0.5)
        np.testing.assert_array_equal(bars, np.where(is_gap, np.nan, column(own, "count")))
        shaded = heights(labelled(axes, "Not recorded"), days(own, "start") + 0.5)
        assert np.isfinite(shaded[is_gap]).all()
        assert np.isnan(shaded[column(own, "exposure") == 1]).all()
        assert np.isfinite(column(own, "normal")).any()
        normal = labelled(axes, "Normal").get_ydata()[::2]
        np.testing.assert_array_equal(normal, column(own, "normal"))


def test_a_lone_series_has_its_repeaters_and_the_weather_beneath(project, drawn):
    options = "--bin", "3h", "--start", "2019-02-01", "--end", "2019-02-11"
    _, panels = drawn(project, "rates", *options)
    repeaters = project.rows("rates", "--repeaters", *options)
    bars = panel(panels, "Of those, in families").collections[0]
    listed = np.where(column(repeaters, "exposure") > 0, column(repeaters, "count"), np.nan)
    np.testing.assert_array_equal(heights(bars, days(repeaters, "start") + 1 / 16), listed)
    weather = panels["Weather"]
    assert labelled(weather, "Hourly").get_ydata()[24:48].tolist() == list(range(24))
    assert labelled(twin_of(weather), "Precipitation").get_ydata()[-1] == 240 * RAIN_MM_PER_HOUR


def test_the_daily_cycle_is_that_listed(project, drawn):
    rows, panels = drawn(project, "cycles", "--class", "LP")
    bars, intervals = panel(panels, "LP events").collections
    assert heights(bars, np.arange(24) + 0.5).tolist() == column(rows, "rate_per_day").tolist()
    listed = [[row["rate_low"], row["rate_high"]] for row in rows]
    assert [each[:, 1].tolist() for each in intervals.get_segments()] == listed
    assert panels["Median weather"].lines[0].get_ydata().tolist() == list(range(24))


def test_the_scale_of_a_cycle_holds_the_interval_of_every_well_recorded_hour(project, drawn):
    rows, panels = drawn(project, "cycles", "--class", "VT", "--repeaters")
    assert panel(panels, "VT events").get_ylim()[1] >= column(rows, "rate_high").max()


def test_the_annual_cycle_is_that_listed_and_comes_with_its_record(project, drawn):
    rows, panels = drawn(project, "cycles", "--over", "year", "--bin-days", 7)
    record = panel(panels, f"Local events, n = {sum(row['count'] for row in rows)}")
    year = record.figure.axes[2]
    bars = heights(year.collections[0], column(rows, "day_of_year") + 1.5)
    np.testing.assert_array_equal(bars, column(rows, "rate_per_day"))
    assert np.isnan(bars).sum() > 40
    temperature, *_ = project.rows("correlate")
    against_weather = panels["Daily rate against weather"]
    assert against_weather.patches[0].get_height() == temperature["raw_correlation"]
    assert against_weather.containers[1].lines[0].get_ydata()[0] == temperature["correlation"]


def test_files_keep_a_name_as_text_and_a_plot_replaces_the_table(project):
    assert project("families", "--plot", "a.svg").stdout == ""
    assert NAME in (project.folder / "a.svg").read_text()
    project("cycles", "--plot", "a.pdf")
    assert b"/Type3" not in (pdf := (project.folder / "a.pdf").read_bytes())
    assert b"/FontFile2" in pdf


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (("events", "--class", "tremor"), "No event matches"),
        (("families", "--min-size", 5000), "No family matches"),
        (("rates", "--start", "2001-01-01", "--end", "2001-02-01"), "Nothing is recorded"),
        (("families", "--start", "1700-01-01"), "may span 200 years"),
        (("rates", "--class", "rockfall"), "does not give this class"),
        (("cycles", "--class", "rockfall"), "No event matches"),
        (("cycles", "--end", "2001-01-01"), "Nothing is recorded"),
        (("cycles", "--source", "detector"), "not recorded by that source"),
    ],
)
def test_a_selection_that_cannot_be_drawn_gets_a_sentence_and_no_file(project, arguments, told):
    assert told in project.refusal(*arguments, "--plot", "empty.png")
    assert not (project.folder / "empty.png").exists()


def test_daily_counts_are_not_said_to_be_nothing_where_hours_are_asked_for(tmp_path):
    pillan = Pillan(tmp_path)
    pillan("init", "--name", "Counted")
    (tmp_path / "counts.csv").write_text("date,count\n2019-02-01,3\n2019-02-02,5\n")
    pillan("import", "counts", "counts.csv")
    for hourly in ("rates", "--bin", "1h"), ("cycles",):
        assert "Only daily counts" in pillan(*hourly).stderr
        assert "Only daily counts" in pillan.refusal(*hourly, "--plot", "a.png")
    assert "Nothing is recorded" in pillan("cycles", "--start", "2020-01-01").stderr
