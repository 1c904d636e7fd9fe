from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import fftconvolve, find_peaks

from pillan.model.detection import Template
from pillan.model.errors import InputError
from pillan.science.detection.matched_filter import RIVALS, MatchedFilter, MatchRules
from tests.support.matching import (
    CHANNELS,
    GRID,
    START,
    assert_exact,
    direct_means,
    feed,
    lag_of,
    make_template,
    noise,
    plant,
    scan,
)

RULES = MatchRules()


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def found(matches):
    return [(match.template_id, match.time_ns) for match in matches]


def test_planted_copies_are_found_once_and_noise_is_not(rng):
    data, templates = noise(rng, 20_000), [make_template(rng, id) for id in range(3)]
    planted = [
        (id, plant(data, templates[id], 4000 * (id + 1), amplitude))
        for id, amplitude in enumerate([0.8, 3, 1e5])
    ]
    matches = scan(templates, data, RULES)
    assert found(matches) == planted
    assert_exact(matches, templates, data)


def test_a_template_finds_itself_at_one_in_the_first_and_last_samples(rng):
    template = make_template(rng, 1)
    data = {channel: np.zeros(5000) for channel in CHANNELS}
    last = 5000 - 250 - max(template.offsets)
    planted = [(1, plant(data, template, lag, 1)) for lag in (0, last)]
    matches = [match for match in scan([template], data, RULES) if match.correlation > 0.9]
    assert found(matches) == planted
    assert [match.correlation for match in matches] == pytest.approx([1, 1], abs=1e-6)


def test_stations_are_counted_and_not_channels(rng):
    data, template = noise(rng, 12_000), make_template(rng, 1)
    plant(data, template, 8000, 5)
    three_channels = {channel: data[channel] for channel in CHANNELS[:3]}
    assert scan([template], three_channels, RULES) == []
    assert len(scan([template], three_channels, replace(RULES, min_stations=2))) == 1


def test_a_dead_channel_of_a_template_is_left_out(rng):
    data, template = noise(rng, 12_000), make_template(rng, 1)
    plant(data, template, 8000, 2)
    template.waveforms[2] = 0
    dead = replace(template, id=2, waveforms=np.zeros_like(template.waveforms))
    [match] = scan([template, dead], data, RULES)
    assert [each.channel for each in match.channels] == [*CHANNELS[:2], *CHANNELS[3:]]
    assert_exact([match], [template], data)


def test_a_match_carries_each_channels_lag_and_amplitude(rng):
    template = make_template(rng, 1, band_hz=(1, 5))
    data = {channel: 1e-3 * row for channel, row in noise(rng, 12_000).items()}
    plant(data, template, 8000, 7)
    late = data["XX.D..HHZ"]
    late[:] = np.fft.irfft(np.fft.rfft(late) * np.exp(-2j * np.pi * np.fft.rfftfreq(12_000) * 1.3))
    match = max(scan([template], data, RULES), key=lambda match: match.correlation)
    assert [each.lag_s for each in match.channels] == pytest.approx([0] * 4 + [0.026, 0], abs=1e-3)
    assert [each.amplitude_ratio for each in match.channels] == pytest.approx([7] * 6, rel=0.02)
    assert match.channels[4].peak_correlation > 0.98 > match.channels[4].correlation


def ringing(rng, count):
    """Return a source's waveform at each channel: a burst of noise that rings at 2 Hz."""
    time_s = np.arange(count) / 50
    bursts = rng.normal(size=(len(CHANNELS), count)) * np.exp(-time_s / 1.5)
    resonator = np.exp(-time_s / 2) * np.sin(4 * np.pi * time_s)
    rows = fftconvolve(bursts, resonator[None], axes=1)[:, :count]
    return rows / rows.std()


def test_significance_is_that_of_the_plain_correlation_in_white_noise(rng):
    """There whitening changes nothing, so the peak over its MAD is the published statistic."""
    data, template = noise(rng, 60_000, (0.2, 24)), make_template(rng, 1, band_hz=(0.2, 24))
    for lag in range(20_000, 59_000, 1000):
        plant(data, template, lag, 0.35)
    matches = scan([template], data, MatchRules(min_correlation=0.2))
    deviation = np.median(np.abs(direct_means(template, data, range(0, 19_000, 3), 3)))
    assert len(matches) == 39
    assert np.mean([each.significance for each in matches]) == pytest.approx(
        np.mean([each.correlation for each in matches]) / deviation, rel=0.15
    )


def test_the_same_correlation_is_less_significant_on_fewer_channels(rng):
    data, template = noise(rng, 42_000), make_template(rng, 1)
    for lag in range(1000, 41_000, 1000):
        plant(data, template, lag, 0.5)
    three = {channel: data[channel] for channel in CHANNELS[3:]}
    rules = MatchRules(min_correlation=0.3, mad_multiple=0)
    on_six, on_three = (
        np.mean([each.significance for each in scan([template], some, rules)])
        for some in (data, three)
    )
    assert on_six == pytest.approx(on_three * 2**0.5, rel=0.1)


def test_tremor_gives_no_match_and_hides_none_of_the_swarm_after_it(rng):
    event = ringing(rng, 1000)
    template = Template(1, CHANNELS, event[:, :350].astype(np.float32), (0,) * 6, 0)
    drive, lags = np.zeros(60_000), 31_000 + np.cumsum(rng.integers(300, 500, 60))
    drive[5000:30_000], drive[lags] = rng.normal(0, 0.1, 25_000), 1
    ground = fftconvolve(event, drive[None], axes=1)[:, :60_000]
    data = {
        channel: row + 0.03 * own
        for row, (channel, own) in zip(ground, noise(rng, 60_000).items(), strict=True)
    }
    unchecked = scan([template], data, MatchRules(mad_multiple=0))
    assert sum(lag_of(each, template) < 30_000 for each in unchecked) > 30
    assert [lag_of(each, template) for each in scan([template], data, RULES)] == lags.tolist()


def test_only_the_best_few_templates_report_one_earthquake(rng):
    data, source = noise(rng, 12_000), make_template(rng, 0)
    blur = make_template(rng, 0).waveforms
    templates = [
        replace(source, id=id, waveforms=source.waveforms + 0.2 * id * blur) for id in range(6)
    ]
    time_ns = plant(data, source, 8000, 10)
    assert sorted(found(scan(templates, data, RULES))) == [(id, time_ns) for id in range(RIVALS)]


def test_of_two_copies_within_the_separation_the_better_stays(rng):
    data, template = noise(rng, 12_000), make_template(rng, 1, length=100)
    plant(data, template, 6000, 1.5)
    planted = [(1, plant(data, template, lag, size)) for lag, size in [(6100, 3), (6201, 1.5)]]
    assert found(scan([template], data, RULES)) == planted


def test_in_tremor_the_matches_are_the_peaks_that_no_better_ones_crowd_out(rng):
    """Every cycle is a peak, so there is no pause at which one earthquake ends."""
    data, count = noise(rng, 4000), 4000
    for samples in data.values():
        samples += 3 * np.sin(2 * np.pi * (np.arange(count) / 20.3 + rng.random()))
    templates = [
        replace(
            make_template(rng, id, moveout=0),
            waveforms=np.array([row[333 * id :][:250] for row in data.values()], np.float32),
        )
        for id in range(6)
    ]
    peaks = []
    for template in templates:
        means = np.nan_to_num(direct_means(template, data, np.arange(-1, count), 3))
        peaks += [(means[k], template.id, k - 1) for k in find_peaks(means, height=0.4)[0]]
    expected = []
    for mean, id, lag in peaks:
        rivals = {other for better, other, at in peaks if better > mean and abs(at - lag) <= 100}
        if id not in rivals and len(rivals) < RIVALS:
            expected.append((id, GRID.time_ns(START + lag + 50)))
    assert len(peaks) > 10 * len(expected) > 300
    matches = scan(templates, data, MatchRules(mad_multiple=0), step=700)
    assert sorted(found(matches)) == sorted(expected)


def test_steady_tremor_matches_only_the_stretch_that_the_template_was_cut_from(rng):
    data = noise(rng, 12_000)
    for samples in data.values():
        samples += 3 * np.sin(2 * np.pi * (np.arange(12_000) / 20.3 + rng.random()))
    waveforms = np.array([row[:250] for row in data.values()], np.float32)
    template = replace(make_template(rng, 1, moveout=0), waveforms=waveforms)
    [match] = scan([template], data, RULES)
    assert match.correlation == pytest.approx(1)


def swarm(rng):
    """Return similar templates of several lengths, leads and channel sets, and data with gaps."""
    data, source = noise(rng, 16_000), make_template(rng, 0, length=350)
    templates = [
        replace(
            source,
            id=id,
            channels=source.channels[id % 3 :],
            offsets=source.offsets[id % 3 :],
            waveforms=(source.waveforms + 0.5 * make_template(rng, 0, length=350).waveforms)[
                id % 3 :, : (350, 250, 120)[id // 3]
            ],
            lead_ns=GRID.time_ns(20 * id) + 1234 * id,
        )
        for id in range(9)
    ]
    for lag in range(3000, 15_000, 700):
        plant(data, source, lag, rng.uniform(0.5, 3))
    data["XX.C..HHZ"][5000:7000] = np.nan
    return templates, data


@pytest.mark.parametrize("step", [37, 100, 3000])
def test_block_size_changes_nothing(rng, step):
    templates, data = swarm(rng)
    whole = scan(templates, data, RULES)
    assert len(whole) > 30
    assert_exact(whole, templates, data)
    assert scan(templates, data, RULES, step) == whole


@pytest.mark.parametrize("step", [100, 30_000])
def test_threads_and_a_tight_memory_limit_change_nothing(rng, step):
    templates, data = swarm(rng)
    expected = scan(templates, data, RULES)
    assert scan(templates, data, MatchRules(threads=2), step) == expected
    assert scan(templates, data, MatchRules(memory_mb=0), step) == expected


def test_a_match_comes_as_soon_as_its_separation_has_passed(rng):
    data, template = noise(rng, 9000), make_template(rng, 1)
    plant(data, template, 8000, 2)
    matched_filter = MatchedFilter([template], GRID, START, RULES)
    last_needed = 8000 + max(template.offsets) + 250 + GRID.count(RULES.separation_s)
    assert feed(matched_filter, data, 0, last_needed - 1, 3000) == []
    assert len(feed(matched_filter, data, last_needed - 1, last_needed + 2, 1)) == 1


@pytest.mark.parametrize("switch", range(7900, 8700, 70))
@pytest.mark.parametrize("lengths", [(120, 350), (350, 120)])
def test_replacing_templates_loses_and_repeats_nothing(rng, switch, lengths):
    data = noise(rng, 14_000)
    kept, retired, new = (
        make_template(rng, id, length=length) for id, length in enumerate([lengths[0], *lengths])
    )
    planted = [(1, plant(data, retired, 4000, 2))]
    plant(data, retired, 11_000, 2)
    for template, lag in [(new, 6000), (kept, 7900), (new, 8000), (kept, 9000), (new, 12_000)]:
        planted.append((template.id, plant(data, template, lag, 2)))
    running = MatchedFilter([kept, retired], GRID, START, RULES)
    primed = MatchedFilter([new], GRID, START + 1000, RULES)
    matches = feed(running, data, 0, switch, 3000) + feed(primed, data, 1000, switch, 3000)
    running.replace({retired.id}, primed)
    matches += feed(running, data, switch, 14_000, 100)
    assert running.templates == [kept, new]
    assert sorted(found(matches)) == sorted(planted)


def test_a_filter_may_start_and_end_without_templates(rng):
    data, template = noise(rng, 14_000), make_template(rng, 1)
    time_ns, _ = (plant(data, template, lag, 2) for lag in (8000, 12_000))
    running = MatchedFilter([], GRID, START, RULES)
    primed = MatchedFilter([template], GRID, START, RULES)
    assert feed(running, data, 0, 8100, 500) == feed(primed, data, 0, 8100, 500) == []
    running.replace((), primed)
    assert found(feed(running, data, 8100, 10_000, 500)) == [(1, time_ns)]
    running.replace({1}, None)
    assert feed(running, data, 10_000, 14_000, 500) == []


def test_filters_that_have_read_to_different_points_cannot_be_joined():
    with pytest.raises(ValueError, match="same sample"):
        MatchedFilter([], GRID, 0, RULES).replace((), MatchedFilter([], GRID, 1, RULES))


def test_a_joined_template_brings_the_data_that_it_was_primed_on(rng):
    data, template = noise(rng, 14_000), make_template(rng, 1)
    plant(data, template, 8000, 0.8)
    running = MatchedFilter([], GRID, START + 8100, RULES)
    running.replace((), MatchedFilter([make_template(rng, 2)], GRID, START + 8100, RULES))
    primed = MatchedFilter([template], GRID, START, RULES)
    feed(primed, data, 0, 8100, 500)
    running.replace((), primed)
    [match] = feed(running, data, 8100, 14_000, 500)
    assert [match] == scan([template], data, RULES)


def test_a_match_needs_no_earlier_data(rng):
    data, template = noise(rng, 6000), make_template(rng, 1)
    planted = [(1, plant(data, template, lag, 0.8)) for lag in (0, 1500, 5000)]
    assert found(scan([template], data, RULES)) == planted


def test_a_template_of_a_few_samples_is_refused(rng):
    with pytest.raises(InputError, match="Template 7 is shorter than 16 samples"):
        MatchedFilter([make_template(rng, 7, length=15)], GRID, START, RULES)
