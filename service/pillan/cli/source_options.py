"""What `pillan invert` and `pillan scaling` share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from pillan.cli.output import tell
from pillan.model.errors import InputError, UnavailableError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pillan.pipeline.workspace import Workspace

Plots = Annotated[Path | None, typer.Option(metavar="FOLDER", help="By default data/sources.")]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw nothing.")]


class Opened(NamedTuple):
    workspace: "Workspace"
    family_id: int | None
    """The one asked for, or its successor."""
    event_id: int | None
    event_time_ns: int | None
    plots: Path


@contextmanager
def opened(
    config: Path | None, volcano_id: str | None, family_id: int | None, event_id: int | None = None
) -> Iterator[Opened]:
    """Open the volcano that the family or event belongs to."""
    from pillan.cli.opening import open_database, open_project
    from pillan.model.time import parse_time
    from pillan.pipeline.workspace import Workspace
    from pillan.store.archive import Archive
    from pillan.views.events.queries import event_detail
    from pillan.views.families.queries import family_row

    project = open_project(config)
    with open_database(project) as database:
        with database.read() as connection:
            event = None if event_id is None else event_detail(connection, event_id)
            family = None if family_id is None else family_row(connection, family_id)
        subject = event or family
        if subject and volcano_id not in (None, subject["volcano"]):
            raise InputError(f"That id belongs to volcano {subject['volcano']}, not {volcano_id}.")
        volcano = project.volcano(subject["volcano"] if subject else volcano_id)
        yield Opened(
            Workspace.open(volcano, database, Archive(project.settings.archive.path)),
            family["id"] if family else None,
            event["id"] if event else None,
            parse_time(event["time"]) if event else None,
            project.folder / "data" / "sources",
        )


def save_figures(folder: Path, figures: Mapping[str, "Figure"]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, figure in figures.items():
            figure.savefig(path := folder / f"{name}.png", dpi=120)
            tell(f"Wrote {path}.")
    except OSError as error:
        raise UnavailableError(
            f"The results are stored, but plots cannot be written to {folder}: {error.strerror}."
        ) from None
