import numpy as np
import pytest

from pillan.science.families.similarity import Comparison
from pillan.science.families.stacking import cut_template, stack
from tests.support.waveforms import CHANNELS, ONSETS, event, motion

COMPARISON = Comparison(CHANNELS)
INSIDE = np.s_[:, 100:700]


def misfit(waveforms):
    """Return the RMS difference from source 1, at the lag that the comparison finds."""
    late = float(COMPARISON.between([waveforms], [event(motion(1))]).shift[0, 0])
    return (waveforms.samples - motion(1, late))[INSIDE].std()


def test_aligns_the_members_and_lowers_the_noise():
    lates = np.random.default_rng(0).uniform(-20, 20, 25)
    members = [event(motion(1, late), 0.1, seed) for seed, late in enumerate(lates)]
    # The median of n normal values scatters 1.25 / √n times as much as one.
    assert misfit(stack(members, COMPARISON)) < 1.3 * 0.1 * 1.25 / 25**0.5


def test_a_large_stranger_does_not_show_and_the_size_is_the_median():
    members = [event(1000 * motion(2)), *(event(size * motion(1)) for size in (0.1, 0.5, 1, 9))]
    np.testing.assert_allclose(
        stack(members, COMPARISON).samples[INSIDE], motion(1)[INSIDE], atol=0.05
    )


def test_onsets_are_the_median_of_the_aligned_ones():
    members = [
        event(motion(1), onsets={"XX.A": 200}),
        event(motion(1), onsets={"XX.A": 204, "XX.B": 230}),
        event(motion(1, 10), 0.05, onsets={"XX.A": 212}),
    ]
    assert stack(members, COMPARISON).onsets == {"XX.A": 202, "XX.B": 230}


def test_a_channel_needs_one_clean_member():
    members = [event(motion(1), down=[0, 2]), event(motion(1), down=[2])]
    stacked = stack(members, COMPARISON)
    assert stacked.channels == CHANNELS[:2]
    np.testing.assert_allclose(stacked.samples[INSIDE], motion(1)[:2][INSIDE], atol=0.02)


def test_a_template_starts_a_second_before_each_onset():
    source = event(motion(1), 0.01)
    template = cut_template(source, 7, 2, 3)
    assert (template.channels, template.offsets, template.lead_ns) == (CHANNELS, (0, 30, 75), 10**9)
    for window, row, onset in zip(template.waveforms, source.samples, ONSETS.values(), strict=True):
        np.testing.assert_array_equal(window, row[onset - 50 : onset + 300])


def test_members_that_triggered_late_give_a_template_from_the_true_onsets():
    late = {station: onset + 125 for station, onset in ONSETS.items()}
    template = cut_template(event(motion(1), 0.01, onsets=late), 7, 2, 3)
    right = cut_template(event(motion(1), 0.01), 7, 2, 3)
    assert template.channels == CHANNELS
    for window, wanted in zip(template.waveforms, right.waveforms, strict=True):
        assert abs(np.correlate(window, wanted, "full").argmax() - 349) <= 10


def test_its_time_is_the_first_onset_even_without_that_station():
    template = cut_template(event(motion(1), 0.01, down=[0]), 7, 2, 2)
    assert (template.offsets, template.lead_ns) == ((0, 45), 400_000_000)


@pytest.mark.parametrize(("min_stations", "kept"), [(1, [0]), (2, [0, 2]), (3, [0, 1, 2])])
def test_noisy_channels_enter_only_to_reach_the_minimum(min_stations, kept):
    source = event(motion(1) * [[1], [0], [0.025]], 0.01)
    assert cut_template(source, 7, 2, min_stations).channels == tuple(CHANNELS[i] for i in kept)


def test_too_few_clean_stations_give_no_template():
    assert cut_template(event(motion(1), 0.01, down=[1]), 7, 2, 3) is None


def test_flat_noise_is_no_proof_of_a_clear_signal():
    rows = event(motion(1), 0.01).samples
    rows[0, :200] = 1
    assert cut_template(event(rows), 7, 2, 1).channels == CHANNELS[1:]
