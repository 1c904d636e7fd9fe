"""`pillan backup`, `restore` and `migrate`, and `pillan examples`: what an operator needs."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pillan.cli.opening import bars, open_project
from pillan.cli.options import Config
from pillan.cli.output import say, tell
from pillan.model.wording import counted

if TYPE_CHECKING:
    from pillan.backup.contents import Manifest

commands = typer.Typer()


@commands.command()
def backup(
    destination: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER", help="A new folder, or one to hold backups named by their time."
        ),
    ],
    archive: Annotated[bool, typer.Option("--archive", help="With the waveforms.")] = False,
    files: Annotated[
        bool, typer.Option("--files", help="With bulletins, Green's functions and other files.")
    ] = False,
    config: Config = None,
) -> None:
    """Copy the database and the settings, while the service runs."""
    from pillan.backup.taking import take_backup
    from pillan.settings.load import settings_path

    project, settings = open_project(config), settings_path(config, os.environ)
    with _tidy_on_sigterm():
        folder, manifest = take_backup(
            project, settings, destination, bars(), archive=archive, other_files=files
        )
    say(f"Wrote {folder}: {_described(manifest)}.")


@commands.command()
def restore(
    source: Annotated[Path, typer.Argument(metavar="BACKUP", help="What `pillan backup` wrote.")],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The project folder, new or not.")
    ] = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", help="Becomes database.url of a new project.")
    ] = None,
    database_only: Annotated[
        bool, typer.Option("--database-only", help="Leave the archive and other files alone.")
    ] = False,
    check: Annotated[bool, typer.Option("--check", help="Only verify the backup.")] = False,
    config: Config = None,
) -> None:
    """Bring a backup back, into an empty database of either kind."""
    from pillan.backup.contents import verified
    from pillan.backup.restoring import restore_backup
    from pillan.settings.load import FILE_NAME, settings_path

    if check:
        manifest = verified(source, bars())
        say(f"The backup of {manifest.taken} is whole: {_described(manifest)}.")
        return
    if folder and config:
        raise typer.BadParameter("give DIR or --config, not both")
    settings = folder / FILE_NAME if folder else settings_path(config, os.environ)
    with _tidy_on_sigterm():
        done = restore_backup(
            source,
            settings,
            os.environ,
            bars(),
            database_url=database,
            with_files=not database_only,
        )
    rows, files = counted(done.manifest.rows, "row"), counted(done.files, "file")
    whose = "the backup's" if done.wrote_settings else "those that were there"
    said = f"Restored the backup of {done.manifest.taken}: {files}, and {rows} into"
    say(f"{said} {done.database_name}.")
    tell(f"The settings in {settings} are {whose}. Next: `pillan check`.")


@commands.command()
def migrate(
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing, and end with status 1 if it is due.")
    ] = False,
    config: Config = None,
) -> None:
    """Make the database's tables, or bring them up to this version."""
    from pillan.runtime.project_store import open_database
    from pillan.store.migrate import bring_up_to_date, checked_revision, known_revisions

    with open_database(open_project(config), lazy=True) as database, database.as_found() as engine:
        found = (checked_revision if check else bring_up_to_date)(engine, str(database.name))
    latest = known_revisions()[-1]
    state = f"format {found}" if found else "no tables"
    if found == latest:
        outcome = f"is up to date, at {state}"
    elif check:
        outcome = f"has {state}, and `pillan migrate` will bring it to format {latest}"
    else:
        outcome = f"had {state}, and now has format {latest}"
    say(f"The database {database.name} {outcome}.")
    if check and found != latest:
        raise typer.Exit(1)


@commands.command()
def examples(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A new folder.")] = Path(
        "pillan-examples"
    ),
) -> None:
    """Write out example settings, and files for systemd, nginx, Prometheus and Grafana."""
    from pillan.settings.examples import copy_examples

    for path in copy_examples(folder):
        say(str(path))


def _described(manifest: "Manifest") -> str:
    from rich.filesize import decimal

    events = counted(manifest.tables["events"].rows, "event")
    days = manifest.archive_files
    archive = "without the archive" if days is None else f"and {counted(days, 'archive file')}"
    return (
        f"{counted(manifest.rows, 'row')} ({events}) {archive}, in {decimal(manifest.size_bytes)}"
    )


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """Let a supervisor's signal act as Ctrl-C does, so that half-written files are removed."""
    former = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, former)
