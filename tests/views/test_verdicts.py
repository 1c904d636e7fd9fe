"""The verdicts, from figures and alerts alone."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.alerts.facts.causes import Recorded
from pillan.alerts.facts.velocity import Standing
from pillan.model.alert_level import Level
from pillan.model.phrasebook import Language, phrases
from pillan.views.answers import verdicts
from pillan.views.answers.rates import InRange
from pillan.views.answers.verdicts import (
    Alerted,
    Tone,
    edifice_verdict,
    rate_verdict,
    sources_verdict,
)

USUAL = {"exposure": 1, "expected": 9, "in_range": InRange.WITHIN}
USUAL |= {"unusual": False, "provisional": False}
HIGH = {"in_range": InRange.ABOVE, "unusual": True}
KNOWN = {"known": 5, "new": 0, "of_new_families": 0, "without_family": 0, "woken_families": 0}
KNOWN |= {"young": False, "has_waveforms": True}
STEADY = {"standing": Standing.ORDINARY, "amplitude_ratio": 1.0}
STEADY |= dict.fromkeys(("changed_in_span", "tremor", "inflating"), False)
RULES = ["lp-rate", "event-rate", "rate-ceiling", "family", "icequake-family", "tremor", "dvv"]


def cause(rule, level=Level.ADVISORY):
    return Recorded(rule=rule, level=level, observed=None, expected=None)


def standing(*causes):
    return Alerted(causes, causes)


@pytest.mark.parametrize(
    ("figures", "alerted", "expected"),
    [
        ({}, standing(cause("station")), "calm no"),
        (HIGH, standing(), "watch above"),
        (HIGH, standing(cause("family"), cause("lp-rate")), "alarm yes"),
        ({}, standing(cause("lp-rate")), "watch advisory"),
        ({}, standing(cause("rate-ceiling", Level.CRITICAL)), "alarm alerted"),
        ({}, Alerted((), [cause("lp-rate", Level.WARNING)]), "watch alert_ended"),
        ({"expected": None}, standing(cause("vt-rate")), "alarm over_limits"),
        ({"expected": None, "exposure": 0}, standing(cause("vt-rate")), "watch advisory"),
        ({"in_range": InRange.BELOW}, standing(), "watch below"),
        ({"in_range": InRange.BELOW}, standing(cause("tremor")), "unknown tremor"),
        ({"provisional": True}, standing(), "unknown too_early"),
        ({"exposure": 0.3}, standing(), "unknown gaps"),
        ({"expected": None}, standing(), "unknown young"),
    ],
)
def test_the_rate(figures, alerted, expected):
    assert " ".join(rate_verdict([USUAL | figures], alerted)) == expected


@pytest.mark.parametrize(
    ("exposure", "figures", "alerted", "expected"),
    [
        (1, {}, standing(), "calm known"),
        (1, {}, standing(cause("lp-rate"), cause("family")), "alarm busy"),
        (1, {"known": 0}, standing(), "unknown no_events"),
        (1, {"new": 1, "of_new_families": 1}, standing(), "watch some_new"),
        (1, {"new": 9, "of_new_families": 9, "young": True}, standing(), "unknown young"),
        # A new family is news whatever the gaps. Known ones are no comfort then.
        (0.3, {}, standing(), "unknown gaps"),
        (0.3, {"new": 5, "of_new_families": 5}, standing(), "alarm new"),
    ],
)
def test_the_sources(exposure, figures, alerted, expected):
    rates = [USUAL | {"exposure": exposure}]
    assert " ".join(sources_verdict(KNOWN | figures, rates, alerted)) == expected


def some_of(usual, **others):
    return st.fixed_dictionaries(
        {key: st.booleans() if type(each) is bool else st.just(each) for key, each in usual.items()}
        | {key: st.sampled_from(each) for key, each in others.items()}
    )


@given(
    rate=some_of(USUAL, exposure=[0, 0.3, 1], expected=[None, 9], in_range=InRange),
    sources=some_of(KNOWN, known=[0, 5], new=[0, 9], without_family=[0, 50]),
    edifice=some_of(STEADY, standing=Standing, amplitude_ratio=[None, 1, 3]),
    causes=st.lists(st.builds(cause, st.sampled_from(RULES), st.sampled_from(Level)), max_size=4),
)
def test_whatever_the_figures_no_answer_is_calmer_than_an_alert_that_stands(
    rate, sources, edifice, causes
):
    alerted = standing(*causes)
    tones = {
        "rate": rate_verdict([rate], alerted).tone,
        "family": sources_verdict(sources, [rate], alerted).tone,
        "edifice": edifice_verdict(edifice, alerted).tone,
    }
    for each in causes:
        question = "rate" if each.is_on_rate else "family" if "family" in each.rule else "edifice"
        is_mild = each.level is Level.ADVISORY or each.rule == "icequake-family"
        assert tones[question] in ((Tone.ALARM, Tone.WATCH) if is_mild else (Tone.ALARM,))


@pytest.mark.parametrize("language", Language)
def test_every_verdict_has_words_and_no_words_are_left_over(language):
    _, *bodies = re.split(r"def (\w+)_verdict", Path(verdicts.__file__).read_text())
    keys = {f"edifice.{each}" for each in Standing}
    for question, body in zip(bodies[::2], bodies[1::2], strict=True):
        keys |= {f"{question}.{name}" for name in re.findall(r'Tone\.\w+,\s+"(\w+)"', body)}
        keys.add(f"questions.{question}")
    assert phrases("pillan.views.answers", language).keys() == keys
