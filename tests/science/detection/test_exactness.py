"""What the matched filter reports, against its definition, where rounding could go wrong."""

from dataclasses import replace

import numpy as np
import pytest

from pillan.science.detection.correlation.bound import Screen
from pillan.science.detection.matched_filter import MatchedFilter, MatchRules
from tests.support.matching import (
    GRID,
    assert_exact,
    cut_templates,
    feed,
    make_template,
    noise,
    plant,
    recorded,
    scan,
)
from tests.support.needs import shared

RULES = MatchRules()


@pytest.fixture
def rng():
    return np.random.default_rng(4)


@pytest.mark.parametrize("size", [1e5, 1e9])
def test_weak_copies_right_beside_a_huge_event_are_exact(rng, size):
    data, template = noise(rng, 12_000), make_template(rng, 1)
    plant(data, replace(make_template(rng, 2), offsets=template.offsets), 8000, size)
    planted = [plant(data, template, lag, 1) for lag in (7750, 8250)]
    matches = scan([template], data, RULES)
    assert [match.time_ns for match in matches] == planted
    assert_exact(matches, [template], data)


@pytest.mark.parametrize("filler", [np.nan, 0.0, 1234.567, np.inf])
def test_the_mean_leaves_out_a_channel_that_is_missing_or_flat(rng, filler):
    data, template = noise(rng, 12_000), make_template(rng, 1)
    time_ns = plant(data, template, 8000, 1)
    data["XX.B..HHZ"][7000:9000] = filler
    data["XX.C..HHZ"][: 8000 + template.offsets[3]] = filler  # ends just before the window
    del data["XX.E..HHZ"]
    [match] = scan([template], data, RULES)
    assert match.time_ns == time_ns
    assert {each.channel for each in match.channels} == set(data) - {"XX.B..HHZ"}
    assert_exact([match], [template], data)


@pytest.mark.parametrize("into_window", [-1, 0, 1, 125, 249, 250])
@pytest.mark.parametrize("fault", ["step", "zeros", "gap"])
def test_a_copy_at_or_across_the_edge_of_a_fault_is_exact(rng, fault, into_window):
    data, template = noise(rng, 12_000), make_template(rng, 1)
    time_ns = plant(data, template, 8000, 2)
    for k, channel in [(2, "XX.B..HHZ"), (3, "XX.C..HHZ")]:
        edge = 8000 + template.offsets[k] + into_window
        part = data[channel][:edge] if k == 2 else data[channel][edge:]
        part[:] = {"step": part + 1e5, "zeros": 0, "gap": np.nan}[fault]
    [match] = scan([template], data, RULES)
    assert match.time_ns == time_ns
    assert_exact([match], [template], data)


@pytest.mark.parametrize(("name", "min_stations"), [("sthelens-2004", 3), ("redoubt-2009", 2)])
def test_real_matches_are_exact_and_the_same_without_the_screen(monkeypatch, name, min_stations):
    first_index, data = recorded(shared(name))
    templates = cut_templates(data, 64)[::4]
    rules = replace(RULES, min_stations=min_stations)

    def matches():
        matched_filter = MatchedFilter(templates, GRID, first_index, rules)
        return feed(matched_filter, data, 0, len(data[templates[0].channels[0]]), 30_000)

    def every_position(screen, bank, _spectra):
        return np.arange((len(bank.starts) - 1) * screen.tile.position_count)

    screened = matches()
    monkeypatch.setattr(Screen, "open_positions", every_position)
    assert screened == matches()
    assert sum(match.correlation > 1 - 1e-6 for match in screened) == len(templates)
    assert len(screened) > 3 * len(templates)
    assert_exact(screened, templates, data, first_index)
