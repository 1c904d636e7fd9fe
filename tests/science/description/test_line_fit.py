import numpy as np
import pytest

from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.science.description.frequency_index import FrequencyIndex
from pillan.science.description.line_fit import Labelled, best_line, fit_line, share_interval

LP, VT = EventClass.LP, EventClass.VT


def labelled(label, values, copies=1):
    return [
        Labelled(label, FrequencyIndex(value, value, value), (label, number))
        for number, value in enumerate(values)
        for _ in range(copies)
    ]


def test_the_line_halves_the_gap():
    assert best_line(labelled(LP, [-3, -2]) + labelled(VT, [-1, 0])) == -1.5


def test_a_rare_class_weighs_as_much_as_a_common_one():
    random = np.random.default_rng(0)
    lp, vt = random.normal(-2, 0.5, 20_000), random.normal(-1, 0.5, 1000)
    assert best_line(labelled(LP, lp) + labelled(VT, vt)) == pytest.approx(-1.5, abs=0.1)


def test_labels_that_mean_nothing_score_a_half_however_often_an_event_is_repeated():
    fitted, tested = [], []
    for seed in range(40):
        lp, vt = np.random.default_rng(seed).normal(size=(2, 10))
        events = labelled(LP, lp, copies=5) + labelled(VT, vt, copies=5)
        fit = fit_line(events)
        fitted += [(each.index.value < fit.lp_below) == (each.label is LP) for each in events]
        tested += [each.label is called for each, called in zip(events, fit.called, strict=True)]
    assert np.mean(fitted) > 0.6
    assert np.mean(tested) == pytest.approx(0.5, abs=0.05)


def test_one_family_is_too_few():
    with pytest.raises(InputError, match="1 LP and 6 VT"):
        fit_line(labelled(LP, [-2], copies=50) + labelled(VT, range(6)))


def test_the_interval_is_wilsons():
    assert share_interval(1.0, 10) == pytest.approx((10 / (10 + 1.96**2), 1.0), abs=1e-3)
