"""The verdict on each question, from its figures and the alerts. The words are in the TOML files.

An open alert decides first, so that no answer reads as calmer than the alert beside it.
"""

from collections.abc import Sequence, Set
from enum import StrEnum
from typing import NamedTuple

from pillan.alerts.facts.causes import DVV, FAMILY, ICEQUAKE_FAMILY, QUIESCENCE, TREMOR, Cause
from pillan.alerts.facts.velocity import Standing
from pillan.model.alert_level import Level
from pillan.views.answers.edifice import EdificeFigures
from pillan.views.answers.rates import ComparedCount, InRange
from pillan.views.answers.sources import SourceFigures

# Of a span. With less, a lack of events says nothing.
_LEAST_RECORDED = 0.5
_LOUD_RATIO = 2


class Tone(StrEnum):
    """The gravest first."""

    ALARM = "alarm"
    WATCH = "watch"
    UNKNOWN = "unknown"
    CALM = "calm"


class Verdict(NamedTuple):
    tone: Tone
    name: str
    """The key of its words, in the question's table."""


class Alerted(NamedTuple):
    standing: Sequence[Cause] = ()
    """At the end of the span."""
    in_span: Sequence[Cause] = ()
    """At any time in it."""

    @property
    def standing_rules(self) -> Set[str]:
        return {each.rule for each in self.standing}

    @property
    def rules_in_span(self) -> Set[str]:
        return {each.rule for each in self.in_span}


def rate_verdict(rates: Sequence[ComparedCount], alerted: Alerted) -> Verdict:
    """The first of `rates` is that of all events in the whole span."""
    whole, is_high = rates[0], any(each["unusual"] for each in rates)
    levels = {each.level for each in alerted.standing if each.is_on_rate}
    was_alerted = bool(levels) or any(each.is_on_rate for each in alerted.in_span)
    has_no_normal = whole["exposure"] > 0 and whole["expected"] is None
    return _first(
        (QUIESCENCE in alerted.standing_rules, Tone.ALARM, "quiescence"),
        (was_alerted and is_high, Tone.ALARM, "yes"),
        (was_alerted and has_no_normal, Tone.ALARM, "over_limits"),
        # The rules see what these counts do not: other windows, and events that overlap.
        (levels - {Level.ADVISORY}, Tone.ALARM, "alerted"),
        (levels, Tone.WATCH, "advisory"),
        (is_high, Tone.WATCH, "above"),
        (was_alerted, Tone.WATCH, "alert_ended"),
        (TREMOR in alerted.standing_rules, Tone.UNKNOWN, "tremor"),
        (not whole["exposure"], Tone.UNKNOWN, "unrecorded"),
        (has_no_normal, Tone.UNKNOWN, "young"),
        (_has_gaps(rates), Tone.UNKNOWN, "gaps"),
        (whole["in_range"] is InRange.BELOW, Tone.WATCH, "below"),
        (whole["provisional"], Tone.UNKNOWN, "too_early"),
        (True, Tone.CALM, "no"),
    )


def sources_verdict(
    sources: SourceFigures, rates: Sequence[ComparedCount], alerted: Alerted
) -> Verdict:
    members, lone = sources["known"] + sources["new"], sources["without_family"]
    has_new = sources["new"] > 0 and not sources["young"]
    is_busy = FAMILY in alerted.standing_rules
    return _first(
        (has_new and (is_busy or 2 * sources["of_new_families"] >= members), Tone.ALARM, "new"),
        (is_busy, Tone.ALARM, "busy"),
        (has_new, Tone.WATCH, "some_new"),
        (sources["woken_families"], Tone.WATCH, "woken"),
        (ICEQUAKE_FAMILY in alerted.standing_rules, Tone.WATCH, "icequakes"),
        (FAMILY in alerted.rules_in_span, Tone.WATCH, "alert_ended"),
        (sources["young"], Tone.UNKNOWN, "young"),
        (not rates[0]["exposure"], Tone.UNKNOWN, "unrecorded"),
        (_has_gaps(rates), Tone.UNKNOWN, "gaps"),
        (not members and not sources["has_waveforms"], Tone.UNKNOWN, "no_waveforms"),
        (not members and not lone, Tone.UNKNOWN, "no_events"),
        (not members, Tone.UNKNOWN, "unrepeated"),
        (lone > members, Tone.UNKNOWN, "mostly_lone"),
        (True, Tone.CALM, "known"),
    )


def edifice_verdict(edifice: EdificeFigures, alerted: Alerted) -> Verdict:
    standing, rules = edifice["standing"], alerted.standing_rules
    return _first(
        (standing is Standing.CHANGED or DVV in rules, Tone.ALARM, "changed"),
        (TREMOR in rules, Tone.ALARM, "tremor"),
        (edifice["changed_in_span"], Tone.WATCH, "changed_earlier"),
        (standing is Standing.DEPARTING, Tone.WATCH, "departing"),
        (edifice["inflating"], Tone.WATCH, "inflating"),
        (edifice["tremor"] or TREMOR in alerted.rules_in_span, Tone.WATCH, "tremor_earlier"),
        ((edifice["amplitude_ratio"] or 0) >= _LOUD_RATIO, Tone.WATCH, "loud"),
        (standing is Standing.ORDINARY, Tone.CALM, "ordinary"),
        (True, Tone.UNKNOWN, standing.value),
    )


def _has_gaps(rates: Sequence[ComparedCount]) -> bool:
    """Then nothing is called calm: the unrest may have fallen in the gap."""
    return any(each["exposure"] < _LEAST_RECORDED for each in rates)


def _first(*cases: tuple[object, Tone, str]) -> Verdict:
    return next(Verdict(tone, name) for holds, tone, name in cases if holds)
