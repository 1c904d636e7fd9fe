"""`backtest --summary`: a row for each group of alerts, with its lead before each known unrest."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from typing_extensions import TypedDict

from pillan.alerts.scoreboard import YEAR_NS, Group, Lead, Score
from pillan.model.alert_level import Level
from pillan.model.time import HOUR_NS, format_time
from pillan.queries.rounding import rounded
from pillan.queries.selection import time_or_null
from pillan.science.rates.bins import Coverage
from pillan.store.span_sets import ALWAYS


class LeadRow(TypedDict):
    start: str
    end: str | None
    opened: str | None
    lead_h: float | None
    warning_lead_h: float | None
    carried_over: bool


class SummaryRow(TypedDict):
    volcano: str
    group: Group
    years: float | None
    alerts: int
    alerts_per_year: float | None
    advisories_per_year: float | None
    warnings_per_year: float | None
    criticals_per_year: float | None
    under_alert_percent: float | None
    quiet_years: float | None
    false_alerts: int | None
    false_warnings: int | None
    false_alerts_per_year: float | None
    quiet_under_alert_percent: float | None
    unrest_periods: int | None
    unrest_alerted: int | None
    unrest_alerted_before: int | None
    median_lead_h: float | None
    leads: list[LeadRow] | None


LABELS = {
    "years": "Years recorded",
    "alerts": "Alerts",
    "alerts_per_year": "Alerts a year",
    "advisories_per_year": "  advisory",
    "warnings_per_year": "  warning",
    "criticals_per_year": "  critical",
    "under_alert_percent": "Time under alert (%)",
    "quiet_years": "Years outside known unrest",
    "false_alerts": "False alerts",
    "false_warnings": "  warning or worse",
    "false_alerts_per_year": "False alerts a year",
    "quiet_under_alert_percent": "Quiet time under alert (%)",
    "unrest_periods": "Periods of known unrest",
    "unrest_alerted": "  with an alert",
    "unrest_alerted_before": "  with one before they began",
    "median_lead_h": "Median lead (h)",
}
"""The figures as people read them."""


def summary_rows(volcano_id: str, scores: Mapping[Group, Score]) -> list[SummaryRow]:
    return [_row(volcano_id, *each) for each in scores.items()]


def _row(volcano_id: str, group: Group, score: Score) -> SummaryRow:
    # The fixed rule has no levels, and an alert on ice or health makes no claim of unrest.
    has_levels, on_unrest = group is not Group.FIXED, group in (Group.ACTIVITY, Group.FIXED)
    recorded, quiet, false, leads = score.recorded, score.quiet, score.false_alerts, score.leads
    by_level = {
        level: _per_year(score.levels[level], recorded) if has_levels else None for level in Level
    }
    leads_ns = [each.lead_ns for each in leads if each.lead_ns is not None]
    fresh_ns = [e.lead_ns for e in leads if e.lead_ns is not None and not e.carried_over]
    warnings = sum(each.warning_ns is not None for each in false)
    return {
        "volcano": volcano_id,
        "group": group,
        "years": rounded(recorded.duration_ns / YEAR_NS, 3),
        "alerts": len(score.alerts),
        "alerts_per_year": _per_year(len(score.alerts), recorded),
        "advisories_per_year": by_level[Level.ADVISORY],
        "warnings_per_year": by_level[Level.WARNING],
        "criticals_per_year": by_level[Level.CRITICAL],
        "under_alert_percent": _percent(score.share_standing(recorded)),
        "quiet_years": rounded(quiet.duration_ns / YEAR_NS, 3) if on_unrest else None,
        "false_alerts": len(false) if on_unrest else None,
        "false_warnings": warnings if on_unrest and has_levels else None,
        "false_alerts_per_year": _per_year(len(false), quiet) if on_unrest else None,
        "quiet_under_alert_percent": _percent(score.share_standing(quiet)) if on_unrest else None,
        "unrest_periods": len(leads) if on_unrest else None,
        "unrest_alerted": len(leads_ns) if on_unrest else None,
        "unrest_alerted_before": sum(each >= 0 for each in leads_ns) if on_unrest else None,
        "median_lead_h": _hours(median(fresh_ns)) if on_unrest and fresh_ns else None,
        "leads": [_lead_row(each) for each in leads] if on_unrest else None,
    }


def _lead_row(lead: Lead) -> LeadRow:
    start_ns, end_ns = lead.unrest
    return {
        "start": format_time(start_ns),
        "end": format_time(end_ns) if end_ns < ALWAYS.end_ns else None,
        "opened": time_or_null(lead.opened_ns),
        "lead_h": _hours(lead.lead_ns),
        "warning_lead_h": None if lead.warning_ns is None else _hours(start_ns - lead.warning_ns),
        "carried_over": lead.carried_over,
    }


def _per_year(count: int, time: Coverage) -> float | None:
    return rounded(count * YEAR_NS / time.duration_ns, 3) if time else None


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)


def _hours(duration_ns: float | None) -> float | None:
    return None if duration_ns is None else round(duration_ns / HOUR_NS, 1)


class FigureLine(TypedDict):
    """The summary turned on its side, for a table."""

    figure: str
    activity: float | None
    fixed: float | None
    ice: float | None
    health: float | None


class LeadLine(TypedDict):
    unrest: str
    opened: str | None
    lead_h: float | None
    warning_lead_h: float | None
    fixed_lead_h: float | None
    note: str | None


def figure_lines(rows: Sequence[SummaryRow]) -> Iterator[dict[str, object]]:
    """Yield one volcano's `FigureLine`s."""
    for name, label in LABELS.items():
        figures = {row["group"].value: row.get(name) for row in rows}
        if any(each is not None for each in figures.values()):
            yield {"figure": label} | dict.fromkeys(Group) | figures


def lead_lines(rows: Sequence[SummaryRow]) -> Iterator[LeadLine]:
    leads = {row["group"]: row["leads"] or [] for row in rows}
    fixed_h = {each["start"]: each["lead_h"] for each in leads.get(Group.FIXED, [])}
    for each in leads[Group.ACTIVITY]:
        note = "open since earlier unrest" if each["carried_over"] else None
        yield {
            "unrest": each["start"],
            "opened": each["opened"],
            "lead_h": each["lead_h"],
            "warning_lead_h": each["warning_lead_h"],
            "fixed_lead_h": fixed_h.get(each["start"]),
            "note": note if each["opened"] else "no alert",
        }
