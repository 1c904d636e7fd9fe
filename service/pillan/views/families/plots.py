"""`families --plot`: when each listed family had its events, as in Lamb et al.'s figure 3."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from sqlalchemy import Connection

from pillan.model.arrays import Floats, Integers
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, parse_time
from pillan.plots import figures, marks, time_axis
from pillan.plots.colours import BLUE, FAINT, GREY
from pillan.queries.paging import every_item
from pillan.queries.selection import Selection
from pillan.views.families.queries import FamilyFilter, FamilyRow, family_page
from pillan.views.rates.history import Counted, family_exposure, history_of

LARGE_FAMILY = 30
"""From this many events a family stands out, as those that Lamb et al. located."""

_ROW_IN, _MOST_NAMED = 0.11, 66
_LONGEST_LABEL = 24


def families_figure(connection: Connection, selection: Selection, wanted: FamilyFilter) -> Figure:
    """Draw a line for each family, in the order of their first events, with its size before it."""
    volcano = selection.only_volcano
    rows = list(every_item(partial(family_page, connection, selection, wanted)))
    if not rows:
        raise InputError("No family matches, so there is nothing to plot.")
    rows.sort(key=lambda row: (row["first"], row["id"]))
    lives_ns = np.array(
        [[parse_time(row["first"] or ""), parse_time(row["last"] or "")] for row in rows]
    )
    lives_ns = lives_ns.clip(selection.span.start_ns, selection.span.end_ns - 1)
    ends_ns = int(lives_ns.min()), int(lives_ns.max())
    span = time_axis.closed(selection.span, *ends_ns)
    height_in = 0.7 + _ROW_IN * min(max(len(rows), 4), _MOST_NAMED)
    margin_ns = max(span.duration_ns, HOUR_NS) // 100
    with_room_for_sizes = Span(span.start_ns - 6 * margin_ns, span.end_ns + margin_ns)
    figure, [axes] = time_axis.time_panels([height_in], with_room_for_sizes)
    lives, places = time_axis.days(lives_ns), np.arange(1.0, len(rows) + 1)
    axes.hlines(places, *lives.T, color=FAINT, lw=0.5 if len(rows) <= _MOST_NAMED else 0.2)

    history = history_of(connection, volcano, Counted(), with_weather=False)
    within = history.events.within(span)
    ids = np.array([row["id"] for row in rows])
    members, by_id = within[np.isin(within.families, ids)], np.argsort(ids)
    owners = by_id[np.searchsorted(ids[by_id], members.families)]
    _draw_members(axes, rows, time_axis.days(members.times_ns), owners)
    _write_sizes(axes, rows, lives[:, 0])
    time_axis.shade_unrecorded(axes, family_exposure(history), span)

    room = max(0.7, len(rows) / 80)
    axes.set_ylim(1 - room, len(rows) + room)
    if len(rows) <= _MOST_NAMED:
        axes.set_yticks(places, [_name(row) for row in rows])
    axes.set_ylabel("Family" if len(rows) <= _MOST_NAMED else "Families, in order of first event")
    figures.add_key(figure, axes, below=True)
    what = f"{len(rows):,} {'family' if len(rows) == 1 else 'families'}"
    what += f" with {owners.size:,} events, {time_axis.dates_of(*ends_ns)}"
    return figures.finished(figure, f"{volcano.title}: {what}")


def _draw_members(axes: Axes, rows: Sequence[FamilyRow], times: Floats, owners: Integers) -> None:
    is_large = np.array([row["size"] >= LARGE_FAMILY for row in rows])[owners]
    size = 3 if len(rows) <= _MOST_NAMED else 1.8
    for own, marker, colour, label in (
        (~is_large, "o", "black", f"Families of fewer than {LARGE_FAMILY} events"),
        (is_large, "D", BLUE, f"Families of {LARGE_FAMILY} or more"),
    ):
        if own.any():
            style = {"marker": marker, "color": colour, "ms": size, "mew": 0, "label": label}
            marks.draw_dots(axes, times[own], owners[own] + 1.0, **style)


def _write_sizes(axes: Axes, rows: Sequence[FamilyRow], firsts: Floats) -> None:
    """Where the rows are closer than lines of text, the larger families get theirs."""
    apart, written = len(rows) / _MOST_NAMED, list[int]()
    for place in sorted(range(len(rows)), key=lambda each: -rows[each]["size"]):
        has_room = all(abs(place - each) >= apart for each in written)
        if apart <= 1 or (has_room and rows[place]["size"] >= LARGE_FAMILY):
            written.append(place)
            axes.annotate(
                f"{rows[place]['size']:,}",
                (firsts[place], place + 1),
                (-4, 0),
                textcoords="offset points",
                ha="right",
                va="center_baseline",
                color=GREY,
                fontsize=figures.FONT_PT - 1,
                path_effects=[withStroke(linewidth=1.5, foreground="white")],
            )
    which = "each family's size" if apart <= 1 else "the sizes of large families, where they fit"
    figures.panel_title(axes, f"Grey numbers are {which}" * bool(written))


def _name(row: FamilyRow) -> str:
    label = " ".join((row["label"] or "").split())
    label = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
    return f"{label}  {row['id']}".strip()
