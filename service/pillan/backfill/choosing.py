"""Which source, which channels and which time a back-fill covers."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path

from pillan.backfill.data_centre import DataCentre
from pillan.backfill.fdsn_client import ATTEMPTS, FdsnClient, base_of
from pillan.backfill.sds import SdsTree
from pillan.backfill.source import WaveformSource, is_pattern
from pillan.model.channel import is_seismic, station_of
from pillan.model.errors import InputError
from pillan.model.spans import Span, hull
from pillan.model.time import DAY_NS
from pillan.pipeline.workspace import Workspace

# SEED's band codes for 10 Hz or more, and its letter for derived data. No method uses slower ones.
_FAST_BANDS = "FGDCESHBX"


def open_source(
    workspace: Workspace,
    named: str | None,
    wait: Callable[[float, str | None], None],
    warn: Callable[[str], None],
    attempts: int = ATTEMPTS,
) -> WaveformSource:
    """Return the source that is named, or else that of the settings."""
    settings = workspace.settings.backfill
    url = settings.url.get_secret_value() if settings.url else None
    token = settings.token.get_secret_value() if settings.token else None
    if named is not None and "://" in named:
        # One data centre's credentials are not sent to another.
        if url is not None and base_of(named) != base_of(url):
            url, token = named, None
        url = named if url is None or "@" in named else url
    elif named is not None or url is None:
        if (root := settings.sds if named is None else Path(named)) is None:
            raise InputError("Name a data centre or an SDS tree, or set backfill.url.")
        return SdsTree(root, workspace.archive.root)
    if not workspace.volcano.stations and not archived_extent(workspace):
        raise InputError(
            "A data centre must be asked for stations by name: run `pillan import stations`."
        )
    return DataCentre(FdsnClient(url, token, settings, wait, attempts), warn)


def archived_extent(workspace: Workspace) -> Span | None:
    """Return the time from the volcano's first continuous sample to its last."""
    days = [Span(day_ns, day_ns + DAY_NS) for day_ns in workspace.archive.days()]
    first, last = (
        next(filter(None, map(workspace.archived, order)), {}) for order in (days, days[::-1])
    )
    spans = [span for held in (*first.values(), *last.values()) for span in held]
    return hull(spans) if spans else None


def choose_channels(
    workspace: Workspace, source: WaveformSource, window: Span, patterns: list[str]
) -> dict[str, list[Span]]:
    """Return when each channel is worth asking for.

    Those are the source's own that the volcano takes. Of a station that it does not list, they
    are the archive's, or else a pattern.
    """
    volcano, archive = workspace.volcano, workspace.archive
    days = archive.days()
    known = workspace.channels(Span(days[0], days[-1] + DAY_NS)) if days else []
    names = [each.id for each in volcano.stations] or sorted(set(map(station_of, known)))
    listed = source.channels(names, window)
    chosen = {
        channel: spans
        for channel, spans in listed.items()
        if spans and (channel in known or (volcano.takes(channel) and _is_useful(channel)))
    }
    for name in names if source.is_remote else ():
        if not any(fnmatchcase(station_of(each), name) for each in listed):
            own = [each for each in known if fnmatchcase(station_of(each), name)]
            chosen |= {channel: [window] for channel in own or _patterns(workspace, name)}
    return {key: chosen[key] for key in sorted(chosen) if is_pattern(key) or fits(key, patterns)}


def _is_useful(channel: str) -> bool:
    return is_seismic(channel) and channel[-3] in _FAST_BANDS


def _patterns(workspace: Workspace, name: str) -> list[str]:
    [station] = [each for each in workspace.volcano.stations if each.id == name]
    codes = station.channels or [f"*.{band}H?" for band in "EHSB"]
    return [f"{name}.{each if '.' in each else '*.' + each}" for each in codes]


def fits(channel: str, patterns: list[str]) -> bool:
    """Tell whether a channel is one of `--channels`, each an id or its end, with * and ?."""
    return not patterns or any(fnmatchcase(f".{channel}", f"*.{each}") for each in patterns)
