"""Where a volcano's libraries of Green's functions are kept."""

import math
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pillan.files.locks import try_lock
from pillan.files.writing import writing
from pillan.formats.greens import HEADER, read_library, write_library
from pillan.formats.textfile import quoted
from pillan.location.earth import station_points
from pillan.model.errors import ConflictError, InputError, NotFoundError
from pillan.model.wording import listed
from pillan.science.source.greens.library import Library
from pillan.settings.project import Volcano

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_MISPLACED_M = 50.0


def library_folder(volcano: Volcano, name: str) -> Path:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{quoted(name)} cannot name a library: use up to 64 letters, digits, '-', '_' or '.'."
        )
    return volcano.settings.greens.path / volcano.id / name


def library_names(volcano: Volcano) -> list[str]:
    headers = (volcano.settings.greens.path / volcano.id).glob(f"*/{HEADER}")
    return sorted(each.parent.name for each in headers if _NAME.fullmatch(each.parent.name))


def open_library(volcano: Volcano, name: str | None = None) -> Library:
    """Return the library named, or the one that `greens.library` names, or the only one."""
    names = library_names(volcano)
    if not names:
        raise NotFoundError(f"{volcano.title} has no Green's functions: run `pillan greens`.")
    name = name or volcano.settings.greens.library
    if name is None and len(names) > 1:
        raise InputError(
            f"There are several libraries of Green's functions: name one of {listed(names)}, "
            "with --library or in greens.library."
        )
    if name is not None and name not in names:
        raise NotFoundError(f"There is no library {quoted(name)}, only {listed(names)}.")
    return read_library(library_folder(volcano, name or names[0]))


def misplaced_stations(volcano: Volcano, library: Library) -> list[str]:
    """Return a warning if the library has stations elsewhere than the settings do."""
    apart = []
    for name, point_km in station_points(volcano, library.frame).items():
        if (own := library.station_for(name)) is not None:
            distance_m = math.dist(1000 * point_km[:2], library.stations_m[own][:2])
            apart += [f"{name} {distance_m:,.0f} m"] * (distance_m > _MISPLACED_M)
    if not apart:
        return []
    return [f"The library {library.name} has {listed(apart)} from where the settings put them."]


def import_library(
    volcano: Volcano, source: Path, name: str | None = None, *, replace: bool = False
) -> Library:
    """Check every value of the library in `source`, and copy it. It keeps its folder's name."""
    source = source.parent if source.name == HEADER else source
    folder = library_folder(volcano, name or source.resolve().name)
    library = read_library(source)
    if folder.exists() and not replace:
        raise ConflictError(f"There is a library {folder.name}: give another --name, or --replace.")
    with drafting(folder, "import") as draft:
        shutil.rmtree(draft)
        write_library(draft, library)
    return read_library(folder)


@contextmanager
def drafting(folder: Path, key: str) -> Iterator[Path]:
    """Give a hidden folder that takes the place of `folder` if the work in it ends well.

    Otherwise it stays, and the same `key` finds it again.
    """
    drafts = folder.with_name(f".{folder.name}.unfinished")
    with writing(folder):
        folder.parent.mkdir(parents=True, exist_ok=True)
        with folder.with_name(f".{folder.name}.lock").open("w") as lock:
            if not try_lock(lock):
                raise ConflictError(f"Another run is making the library {folder.name}.")
            (drafts / key).mkdir(parents=True, exist_ok=True)
            yield drafts / key
            if folder.exists():
                shutil.rmtree(drafts / "replaced", ignore_errors=True)
                folder.rename(drafts / "replaced")
            (drafts / key).rename(folder)
            shutil.rmtree(drafts, ignore_errors=True)
