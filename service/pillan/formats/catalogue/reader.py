"""Read catalogues of any format as one, and report what they held."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from pillan.formats import xmlfile
from pillan.formats.catalogue import hypodd, nordic, snuffler
from pillan.formats.catalogue.joining import join
from pillan.formats.catalogue.labels import NO_LABEL, class_of, key_of
from pillan.formats.catalogue.quakeml import read_quakeml
from pillan.formats.catalogue.tables import read_catalogue_table
from pillan.formats.sources import FileContents, ImportContents, Report, period, read_sources
from pillan.formats.table import ReadOptions
from pillan.formats.textfile import WrongKindError, opening_text, quoted
from pillan.model.catalogue import CatalogueEvent
from pillan.model.classes import EventClass
from pillan.model.constants import KM_PER_DEGREE
from pillan.model.errors import InputError
from pillan.model.sphere import arc_deg
from pillan.model.wording import counted, some

_LINE_FORMATS = (
    ("Snuffler markers", snuffler.is_snuffler, snuffler.read_snuffler),
    ("Nordic", nordic.is_nordic, nordic.read_nordic),
    ("hypoDD phases", hypodd.is_phase_file, hypodd.read_phases),
    ("hypoDD events", hypodd.is_event_list, hypodd.read_event_list),
)


def read_catalogue(
    paths: Iterable[Path],
    options: ReadOptions | None = None,
    *,
    summit: tuple[float, float] | None = None,
    max_distance_km: float | None = None,
    labels: Mapping[str, EventClass] | None = None,
) -> ImportContents[CatalogueEvent]:
    """Read files and folders, telling each file's format by its content.

    Events beyond `max_distance_km` from the `summit` (latitude, longitude) are left out, and those
    with no location are kept. `labels` comes before the known labels.
    """
    if max_distance_km is not None and not max_distance_km > 0:
        raise InputError("--max-distance-km must be above 0.")
    if max_distance_km is not None and summit is None:
        raise InputError("--max-distance-km needs the volcano's summit: set it in the settings.")
    sources, report = read_sources(
        paths,
        lambda path: _read_file(path, options or ReadOptions()),
        "catalogue",
        nordic.database_files,
    )
    events = join(source.records for source in sources)
    if repeats := sum(len(source.records) for source in sources) - len(events):
        report.notes.append(f"Joined {counted(repeats, 'repeated event')} by id or time.")
    if summit and max_distance_km:
        events = _near(events, summit, max_distance_km, report)
    events = _relabelled(events, labels or {}, report)
    _describe(events, report)
    return ImportContents(events, report)


def _read_file(path: Path, options: ReadOptions) -> FileContents[CatalogueEvent]:
    opening = opening_text(path)
    root = xmlfile.root_name(path) if opening.lstrip().startswith("<") else None
    if root is None:
        for name, recognise, read in _LINE_FORMATS:
            if recognise(opening):
                source = FileContents(path, name, read(path))
                break
        else:
            return read_catalogue_table(path, options)
    elif root.lower() in {"quakeml", "eventparameters"}:
        source = read_quakeml(path)
    else:
        raise WrongKindError(f"{path} is XML of the kind {quoted(root)}, not QuakeML.")
    if options.timezone:
        note = f"Times in {source.format} are UTC, so --timezone was not applied."
        return replace(source, notes=[*source.notes, note])
    return source


def _near(
    events: list[CatalogueEvent], summit: tuple[float, float], limit_km: float, report: Report
) -> list[CatalogueEvent]:
    distances_km = {
        index: KM_PER_DEGREE * arc_deg(summit, (event.latitude, event.longitude))
        for index, event in enumerate(events)
        if event.latitude is not None and event.longitude is not None
    }
    kept = [event for index, event in enumerate(events) if distances_km.get(index, 0) <= limit_km]
    if far := len(events) - len(kept):
        report.notes.append(
            f"Left out {counted(far, 'event')} over {limit_km:g} km from the summit."
        )
    if far and far == len(distances_km):
        report.notes.append(
            f"The nearest is {min(distances_km.values()):,.1f} km away: check the summit, and the "
            "order and signs of latitude and longitude."
        )
    if unlocated := len(events) - len(distances_km):
        report.notes.append(f"Kept {counted(unlocated, 'event')} with no location.")
    return kept


def _relabelled(
    events: list[CatalogueEvent], labels: Mapping[str, EventClass], report: Report
) -> list[CatalogueEvent]:
    chosen = {key_of(label): kind for label, kind in labels.items()}
    keys = {label: key_of(label or NO_LABEL) for label in {event.label for event in events}}
    strange = {
        event.label
        for event in events
        if event.label and event.event_class is EventClass.UNKNOWN
        if keys[event.label] not in chosen and class_of(event.label) is not EventClass.UNKNOWN
    }
    if strange:
        report.notes.append(
            f"No class is known for {some(map(quoted, sorted(strange)))}: "
            "give one with --label LABEL=CLASS."
        )
    if unused := [label for label in labels if key_of(label) not in keys.values()]:
        report.notes.append(f"No event has the label {some(map(quoted, unused))} of --label.")
    return [
        replace(event, event_class=kind) if (kind := chosen.get(keys[event.label])) else event
        for event in events
    ]


def _describe(events: list[CatalogueEvent], report: Report) -> None:
    if not events:
        report.read.append("There is no event to import.")
        return
    located = sum(event.latitude is not None for event in events)
    sized = sum(event.magnitude is not None for event in events)
    picks = sum(len(event.picks) for event in events)
    report.read.append(
        f"{counted(len(events), 'event')} {period(events[0].time_ns, events[-1].time_ns)}: "
        f"{located:,} located, {sized:,} with a magnitude, {counted(picks, 'pick')}."
    )
    if sizes := Counter(event.family for event in events if event.family):
        report.read.append(f"Families: {len(sizes):,}, with {counted(sizes.total(), 'event')}.")
    counts = Counter((event.label, event.event_class) for event in events).most_common()
    classes = (
        f"{count:,} {quoted(label) if label else 'unlabelled'} as {kind}"
        for (label, kind), count in counts
    )
    report.read.append(f"Classes: {some(classes, 15)}.")
