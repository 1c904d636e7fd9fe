import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.science.detection import correlator
from pillan.science.detection.correlation.bank import UsableChannels
from pillan.science.detection.correlation.history import SampleBuffer
from pillan.science.detection.correlator import NetworkCorrelator
from tests.support.matching import CHANNELS, GRID, direct_means, make_template, noise, plant

COUNT = 2000


def correlator_on(data, templates, floor, min_stations=1, memory_mb=100):
    history = SampleBuffer(0, 1000)
    history.append(data, len(next(iter(data.values()))))
    made = NetworkCorrelator(history, min_stations, floor, memory_mb)
    made.update((), [UsableChannels(template, GRID) for template in templates])
    return made


def spoil(rng, samples, fault):
    first = rng.integers(COUNT)
    part = samples[first : first + rng.choice([1, 5, 80, 700])]
    if fault == "burst":
        part *= 10 ** rng.uniform(0, 8)
    elif fault == "lull":
        part *= 10 ** -rng.uniform(0, 8)
    elif fault == "ringing down":
        part *= 0.98 ** np.arange(len(part))
    elif fault == "step":
        samples[first:] += 10 ** rng.uniform(0, 5)
    elif fault == "dead":
        samples[:] = np.nan
    else:
        part[:] = {"gap": np.nan, "zeros": 0.0, "held": part[0]}[fault]


@settings(max_examples=120)
@given(
    seed=st.integers(0, 2**32),
    length=st.sampled_from([16, 33, 94, 95, 150, 250, 350, 379, 380]),
    floor=st.sampled_from([0.05, 0.2, 0.4, 0.7]),
    min_stations=st.integers(1, 3),
    band_hz=st.sampled_from([(1, 15), (2, 3)]),
    unit=st.sampled_from([1, 1e-9, 1e7]),
    faults=st.lists(
        st.sampled_from(["burst", "lull", "ringing down", "step", "dead", "gap", "zeros", "held"]),
        max_size=12,
    ),
)
def test_the_peaks_are_those_of_a_direct_computation(
    seed, length, floor, min_stations, band_hz, unit, faults
):
    rng = np.random.default_rng(seed)
    data = noise(rng, COUNT, band_hz)
    templates = [
        make_template(
            rng, id, rng.permutation(CHANNELS)[: 3 + 2 * id].tolist(), length, 200, 30 * id, band_hz
        )
        for id in range(2)
    ]
    for template in templates * 3:
        plant(data, template, rng.integers(COUNT - 600), 10 ** rng.uniform(-0.5, 1))
    for fault in faults:
        spoil(rng, data[rng.choice(CHANNELS)], fault)
    data = {channel: unit * samples for channel, samples in data.items()}

    peaks = correlator_on(data, templates, floor, min_stations).peaks(range(COUNT))
    for template in templates:
        found = {peak.position: peak.mean for peak in peaks if peak.pattern.template is template}
        means = direct_means(
            template, data, np.arange(-1, COUNT + 1) - 30 * template.id, min_stations
        )
        at = means[1:-1]
        # By how much each position is a peak. Rounding may decide those within 1e-6 either way.
        margins = np.minimum(at - floor, np.fmin(np.fmin(at - means[:-2], at - means[2:]), 1))
        assert (
            set(np.flatnonzero(margins > 1e-6))
            <= set(found)
            <= set(np.flatnonzero(margins > -1e-6))
        )
        assert list(found.values()) == pytest.approx(at[list(found)], abs=1e-6)


def test_a_peak_a_hair_above_the_floor_is_kept_wherever_the_amplitude_changes():
    """The bound is tightest for a perfect copy that is quieter or louder than what lies near."""
    rng = np.random.default_rng(1)
    template = make_template(rng, 1, lead=0)
    for lag in range(600, 1000, 13):
        for surroundings in (0, 0.5, 2, 1e3):
            data = {name: surroundings * row for name, row in noise(rng, COUNT).items()}
            for channel, offset in zip(CHANNELS, template.offsets, strict=True):
                data[channel][lag + offset : lag + offset + 250] = 0
            plant(data, template, lag, 1)
            peaks = correlator_on(data, [template], 1 - 1e-6).peaks(range(COUNT))
            assert [peak.position for peak in peaks] == [lag]


def test_noise_is_ruled_out_without_direct_computation(monkeypatch):
    rng = np.random.default_rng(2)
    monkeypatch.setattr(correlator, "network_means", None)
    templates = [make_template(rng, id) for id in range(40)]
    data = noise(rng, 30_000)
    data["XX.B..HHZ"][:] = data["XX.C..HHZ"][9000:9100] = np.nan
    assert correlator_on(data, templates, 0.4, 3).peaks(range(100, 29_000)) == []


def test_templates_are_found_in_any_bank_after_changes_and_beyond_the_memory_limit():
    rng = np.random.default_rng(3)
    data = noise(rng, 30_000)
    patterns = [UsableChannels(make_template(rng, id), GRID) for id in range(100)]
    for pattern in patterns:
        plant(data, pattern.template, 290 * pattern.template.id, 2)
    made = correlator_on(data, [], 0.5, memory_mb=1)
    made.update((), patterns[:70])
    made.update(set(patterns[5:40:7]), patterns[70:])
    assert 0 < sum(batch.byte_count for batch in made._batches if batch.arrays) <= 2**20
    assert sorted((peak.position, peak.pattern) for peak in made.peaks(range(30_000))) == [
        (290 * k + 50, pattern) for k, pattern in enumerate(patterns) if k not in range(5, 40, 7)
    ]
