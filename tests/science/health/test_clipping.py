import numpy as np
import pytest

from pillan.science.health.clipping import extremes_of, is_clipped, rails_among

TIME_S = np.arange(2000) / 100


def record(*crest):
    return np.append(np.random.default_rng(0).normal(0, 200, 500).round(), crest)


@pytest.mark.parametrize(
    ("crest", "expected"),
    [
        ([3582] * 4, True),
        ([3582, 3582, -3584, -3584], True),
        ([2047], True),
        ([-32768], True),
        ([3582] * 3, False),
        ([3582, 3582, -3000, -3000], False),
        ([2047, 2100], False),
    ],
)
def test_a_pile_or_a_full_scale_is_a_rail(crest, expected):
    assert is_clipped(record(*crest)) == expected


def test_a_slow_wave_lingers_at_its_crest_and_is_not_clipped():
    wave = np.rint(900 * np.sin(2 * np.pi * 0.15 * TIME_S))
    assert np.sum(wave == wave.max()) >= 8
    assert not is_clipped(wave)
    assert is_clipped(wave.clip(-700, 700))


def test_a_rail_from_before_a_change_of_gain_is_kept():
    records = record(*[1500] * 8), record(*[1400] * 3), record(5000)
    assert rails_among(crest for each in records for crest in extremes_of(each)) == {1500}
