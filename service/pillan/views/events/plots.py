"""`events --plot`: the listed events against time, and on a map with sections."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sqlalchemy import Connection

from pillan.alerts.stored_events import CLASS_CODE
from pillan.alerts.stored_history import read_exposure
from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.wording import counted
from pillan.plots import figures, marks, time_axis
from pillan.plots.colours import CLASS_STYLES
from pillan.plots.labels import ENGLISH, bin_name
from pillan.queries.periods import bin_width_ns
from pillan.queries.selection import Selection
from pillan.science.rates.bins import Coverage, bin_edges
from pillan.store.bulk import read_arrays
from pillan.store.tables import events
from pillan.views.events.map_plots import Ground, draw_map
from pillan.views.events.maps import volcano_map
from pillan.views.events.queries import EventFilter, event_conditions

_MEASURES = {
    "magnitudes": ("Magnitude", "Magnitude"),
    "depths_km": ("Depth below sea level", "Depth (km)"),
    "frequency_indices": ("Frequency index", "Index"),
}
"""Each column's title, and the label of its axis."""
_MAP_IN = 3.7


class _Columns(NamedTuple):
    times_ns: Integers
    classes: Integers
    """Places in `EventClass`."""
    magnitudes: Floats
    frequency_indices: Floats
    latitudes: Floats
    longitudes: Floats
    depths_km: Floats

    def taken(self, which: Flags) -> "_Columns":
        return _Columns._make(column[which] for column in self)

    def by_class(self) -> dict[EventClass, "_Columns"]:
        """The most numerous come first, so that they hide no others."""
        sizes, every = np.bincount(self.classes), list(EventClass)
        codes = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        return {every[code]: self.taken(self.classes == code) for code in codes}


def events_figure(connection: Connection, selection: Selection, wanted: EventFilter) -> Figure:
    """Draw their counts by class, each measure that some of them have, and a map of the located."""
    volcano, listed = selection.only_volcano, _read(connection, selection, wanted)
    if not listed.times_ns.size:
        raise InputError("No event matches, so there is nothing to plot.")
    ends_ns = int(listed.times_ns.min()), int(listed.times_ns.max())
    span, by_class = time_axis.closed(selection.span, *ends_ns), listed.by_class()
    edges_ns = bin_edges(span, bin_width_ns(span))
    span = time_axis.closed(selection.span, int(edges_ns[0]), int(edges_ns[-1]) - 1)  # whole bins
    measures = [name for name in _MEASURES if np.isfinite(getattr(listed, name)).any()]
    located = listed.taken(np.isfinite(listed.latitudes + listed.longitudes))
    heights_in = [1.3 if measures else 2.2] + [0.85] * len(measures)
    heights_in += [_MAP_IN] * bool(located.times_ns.size)
    figure = figures.new_figure(sum(heights_in) + 0.2 * len(heights_in) + 1)
    panels = figures.new_panels(figure, len(heights_in), height_ratios=heights_in)
    against_time = panels[: 1 + len(measures)]
    _draw_counts(panels[0], by_class, edges_ns)
    for axes, name in zip(against_time[1:], measures, strict=True):
        _draw_measure(axes, by_class, name)
    exposed = _exposure(connection, volcano.id, span, wanted)
    for axes in against_time:
        time_axis.shade_unrecorded(axes, exposed, span)
    time_axis.share_times(against_time, span)
    keyed = [panels[0]]
    if located.times_ns.size:
        ground = Ground(volcano_map(volcano), located)
        keyed += draw_map(panels[-1], ground, located.by_class())
        figures.panel_title(panels[-1], _about_map(ground, located.times_ns.size))
    figures.letter_panels(panels)
    figures.add_key(figure, *keyed, columns=7, below=True)
    what = counted(listed.times_ns.size, "event")
    what += f" of family {wanted.family_id}" * (wanted.family_id is not None)
    return figures.finished(figure, f"{volcano.title}: {what}, {time_axis.dates_of(*ends_ns)}")


def _read(connection: Connection, selection: Selection, wanted: EventFilter) -> _Columns:
    measures = events.c["magnitude", "frequency_index", "latitude", "longitude", "depth_km"]
    chosen = event_conditions(connection, selection, wanted)
    # In one piece, since SQLite would search the whole span again for each of several.
    return _Columns(*read_arrays(connection, [events.c.time, CLASS_CODE, *measures], chosen))


def _exposure(connection: Connection, volcano_id: str, span: Span, wanted: EventFilter) -> Coverage:
    """Return when such events could have been found."""
    detector, catalogue = map(Coverage, read_exposure(connection, volcano_id, span))
    if wanted.detected_by is DetectionKind.CATALOGUE:
        return catalogue
    return detector if wanted.detected_by or wanted.template_id else detector | catalogue


def _draw_counts(axes: Axes, by_class: Mapping[EventClass, _Columns], edges_ns: Integers) -> None:
    width_ns = int(edges_ns[1] - edges_ns[0])
    counts = [np.histogram(own.times_ns, edges_ns)[0] for own in by_class.values()]
    tops = np.cumsum(counts[::-1], axis=0)[::-1]
    for event_class, top in zip(by_class, tops, strict=True):
        colour, label = CLASS_STYLES[event_class][0], ENGLISH.name("classes", event_class)
        marks.draw_bars(axes, time_axis.days(edges_ns), np.where(top, top, np.nan), colour, label)
    # On a logarithmic scale the parts of a stack would not show their shares.
    is_log = len(by_class) == 1 and marks.has_wide_range(tops[0])
    figures.counting(axes, f"Events per {bin_name(width_ns)}", log=is_log)
    figures.panel_title(axes, "Counts" + ", stacked by class" * (len(by_class) > 1))


def _draw_measure(axes: Axes, by_class: Mapping[EventClass, _Columns], name: str) -> None:
    count = sum(own.times_ns.size for own in by_class.values())
    known = sum(np.isfinite(getattr(own, name)).sum() for own in by_class.values())
    for event_class, own in by_class.items():
        style = marks.class_style(event_class, count)
        marks.draw_dots(axes, time_axis.days(own.times_ns), getattr(own, name), **style)
    title, label = _MEASURES[name]
    axes.set_ylabel(label)
    axes.locator_params("y", nbins=4)
    axes.yaxis.set_inverted(name == "depths_km")
    figures.panel_title(axes, title + f", known for {known:,}" * bool(known < count))


def _about_map(ground: Ground, count: int) -> str:
    frame, outside = ground.frame, f", {ground.outside:,} beyond the map" * bool(ground.outside)
    north = f"{abs(frame.latitude):.4f}° {'NS'[int(frame.latitude < 0)]}"
    east = f"{abs(frame.longitude):.4f}° {'EW'[int(frame.longitude < 0)]}"
    return f"{count:,} located{outside}; origin {north}, {east}"
