import numpy as np
import pytest
from scipy.spatial import KDTree

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, parse_time
from pillan.plots import figures, marks, time_axis
from pillan.plots.weather import draw_weather
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series


@pytest.fixture
def axes():
    return figures.new_panels(figures.new_figure(2))[0]


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("2004-09-24T01:00:10", "2004-09-24T01:00:20", "01:00\n24 Sep 2004", "01:00\n24 Sep 2004"),
        ("2004-09-24", "2004-09-24T02:00", "24 Sep\n2004", "02:00"),
        ("2019-02-01", "2019-04-01", "1 Feb\n2019", "29 Mar"),
        ("2018-10-01", "2019-04-01", "Oct 2018", "Apr 2019"),
        ("1916-12-01", "2023-09-07", "1920", "2020"),
    ],
)
def test_an_axis_of_time_has_few_round_ticks_and_names_its_year(axes, start, end, first, last):
    time_axis.share_times([axes], Span(parse_time(start), parse_time(end)))
    labels = [each.get_text() for each in axes.get_xticklabels()]
    assert (labels[0], labels[-1]) == (first, last)
    assert len(labels) <= 10


def test_many_dots_are_thinned_but_none_is_far_from_one_that_is_drawn(axes):
    points = np.random.default_rng(0).normal(size=(200_000, 2))
    points[0] = 500, -500
    marks.draw_dots(axes, *points.T, marker="o")
    drawn = axes.lines[0].get_xydata()
    assert len(drawn) < 0.7 * len(points)
    assert KDTree(drawn).query(points[::10])[0].max() < 0.015


def test_gaps_too_narrow_to_see_are_shaded_where_they_take_most_of_the_time(axes):
    hours = [Span(day * DAY_NS, day * DAY_NS + HOUR_NS) for day in range(2000)]
    exposed = Coverage([*hours, Span(2000 * DAY_NS, 4000 * DAY_NS)])
    time_axis.shade_unrecorded(axes, exposed, Span(0, 4000 * DAY_NS))
    [box] = axes.collections[0].get_paths()
    assert (box.vertices[:, 0].min(), box.vertices[:, 0].max()) == (0, 2000)


def test_daily_rain_is_whole_on_a_short_axis_and_a_missing_day_is_marked(axes):
    noons_ns = np.array([0, 1, 3]) * DAY_NS + 12 * HOUR_NS
    draw_weather(axes, {"precipitation": Series(noons_ns, [1, 0.5, 0])}, Span(0, 4 * DAY_NS))
    bars, missing = axes.collections
    assert {y for path in bars.get_paths() for y in path.vertices[:, 1]} == {0, 12, 24}
    assert set(missing.get_paths()[0].vertices[:, 0]) == {2, 3}
