"""`pillan templates`: list, add, disable, enable, export, scan and cross-detection."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.options import (
    Classes,
    Config,
    End,
    Format,
    RowFormat,
    Scheduler,
    Start,
    VolcanoId,
    Workers,
)
from pillan.cli.output import print_rows, printable, tell
from pillan.model.classes import parse_classes
from pillan.model.detection import TemplateState
from pillan.model.errors import InputError
from pillan.model.wording import counted, listed

commands = typer.Typer()
group = typer.Typer(help="List the matched filter's templates, or add, export and scan them.")
commands.add_typer(group, name="templates")

_MAX_ID = 2**63 - 1
Ids = Annotated[list[int], typer.Argument(metavar="ID...", help="Templates' ids.")]
Chosen = Annotated[
    list[int] | None,
    typer.Option("--template", metavar="ID", help="One template. It may be given many times."),
]
Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[PATH...]", help="Waveform files or folders. By default the archive."),
]
State = Annotated[TemplateState | None, typer.Option(case_sensitive=False)]


@group.callback(invoke_without_command=True)
def _list_by_default(
    context: typer.Context,
    start: Start = None,
    end: End = None,
    state: State = None,
    classes: Classes = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    if context.invoked_subcommand is None:
        list_templates(start, end, state, classes, row_format, volcano, config)
    elif (
        start
        or end
        or state
        or classes
        or volcano
        or row_format is not RowFormat.TABLE
        or (config and not context.find_root().params.get("config"))
    ):
        raise InputError(f"Put the options after `{context.invoked_subcommand}`.")


@group.command("list")
def list_templates(
    start: Start = None,
    end: End = None,
    state: State = None,
    classes: Classes = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """List templates, with the reason for each that does not run. This is the default."""
    from pillan.cli.opening import reading
    from pillan.queries.paging import every_item
    from pillan.views.families.templates import TemplateFilter, TemplateRow, template_page

    wanted = TemplateFilter(state, None if classes is None else parse_classes(classes))
    with reading(config, volcano, start, end) as (connection, selection):
        print_rows(
            every_item(partial(template_page, connection, selection, wanted)),
            TemplateRow,
            row_format,
            when_empty="No template matches.",
            not_in_table=["channels", *selection.implied_columns],
        )


@group.command()
def add(
    paths: Files = None,
    start: Start = None,
    end: End = None,
    classes: Classes = None,
    min_magnitude: Annotated[float | None, typer.Option(metavar="M")] = None,
    event: Annotated[
        list[int] | None,
        typer.Option(
            metavar="ID", min=1, max=_MAX_ID, help="One event. It may be given many times."
        ),
    ] = None,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Cut P and S templates from the imported events that have picks."""
    from pillan.cli.working import waveform_files, working
    from pillan.jobs.templates.making import add_templates
    from pillan.queries.selection import parse_span
    from pillan.store.template_sources import EventChoice

    chosen = None if classes is None else parse_classes(classes)
    choice = EventChoice(parse_span(start, end), chosen, min_magnitude, event or ())
    with working(config, volcano) as (workspace, reporter):
        outcomes, without_picks = add_templates(
            workspace, choice, waveform_files(paths, reporter), reporter
        )
    parts = [f"{count:,} {outcome}" for outcome, count in sorted(outcomes.items())]
    typer.echo(f"Templates of {counted(outcomes.total(), 'event')}: {listed(parts)}.")
    if without_picks:
        typer.echo(f"Passed over {counted(without_picks, 'event')} without picks.")
    if outcomes["added"] or outcomes["cut again"]:
        typer.echo("`pillan templates scan` matches them over the archive.")


@group.command()
def disable(
    ids: Ids,
    drop: Annotated[
        bool, typer.Option("--drop-matches", help="Also take away what they have found.")
    ] = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Stop matching templates. A family's stays disabled when it is stacked again."""
    from pillan.cli.working import working
    from pillan.jobs.templates import control

    with working(config, volcano) as (workspace, _):
        current_ids = control.disable(workspace, ids)
        typer.echo(f"Disabled {_named(current_ids)}.")
        if drop:
            count = sum(control.drop_matches(workspace, each) for each in current_ids)
            typer.echo(f"Dropped {counted(count, 'match', 'matches')}.")


@group.command()
def enable(ids: Ids, volcano: VolcanoId = None, config: Config = None) -> None:
    """Match templates again that are disabled, dormant or duplicates."""
    from pillan.cli.working import working
    from pillan.jobs.templates import control

    with working(config, volcano) as (workspace, reporter):
        if current_ids := control.enable(workspace, ids, reporter):
            typer.echo(f"Enabled {_named(current_ids)}.")


@group.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    template: Chosen = None,
    start: Start = None,
    end: End = None,
    state: State = None,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Write each template as miniSEED, and templates.csv with a row for each channel."""
    from pillan.cli.opening import reading
    from pillan.queries.paging import every_item
    from pillan.store.template_states import current_template
    from pillan.views.families.template_export import export_templates
    from pillan.views.families.templates import TemplateFilter, template_page

    with reading(config, volcano, start, end) as (connection, selection):
        ids = tuple(current_template(connection, volcano, each).id for each in template or ())
        rows = every_item(
            partial(template_page, connection, selection, TemplateFilter(state, None, ids))
        )
        count = export_templates(connection, rows, folder)
    typer.echo(printable(f"Wrote {counted(count, 'template')} to {folder}."))


@group.command()
def scan(
    paths: Files = None,
    template: Chosen = None,
    start: Start = None,
    end: End = None,
    volcano: VolcanoId = None,
    config: Config = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Match templates over the archive, after archiving any files. If interrupted, it resumes."""
    from pillan.cli.working import waveform_files, working
    from pillan.jobs.archiving import archive_files
    from pillan.jobs.pools import open_pool
    from pillan.jobs.templates import control
    from pillan.model.spans import hull
    from pillan.queries.selection import parse_span
    from pillan.views.overview.summary import summarise

    window = parse_span(start, end)
    with working(config, volcano) as (workspace, reporter), open_pool(scheduler, workers) as pool:
        if files := waveform_files(paths, reporter):
            places = [workspace.volcano], workspace.archive, workspace.database
            archived = archive_files(files, *places, window, reporter, pool)
            window = hull(archived[workspace.id])
        count, span = control.scan(workspace, template or (), window, reporter, pool)
        with workspace.database.read() as connection:
            lines = summarise(connection, workspace.id, span)
    typer.echo("\n  ".join([f"Scanned {counted(count, 'template')}.", *lines]))


@group.command("cross-detection")
def cross_detection(
    start: Start = None,
    end: End = None,
    row_format: Format = RowFormat.TABLE,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Show whose event another template finds, and the share of templates for which one does."""
    from pillan.cli.opening import reading
    from pillan.views.families.templates import CrossDetectionRow, cross_detection_rows

    with reading(config, volcano, start, end) as (connection, selection):
        rows = cross_detection_rows(connection, selection)
    hidden = selection.implied_columns
    print_rows(
        rows, CrossDetectionRow, row_format, when_empty="No template runs.", not_in_table=hidden
    )
    scanned = [row for row in rows if row["own_correlation"] or row["found_by"]]
    if scanned:
        found = sum(row["found_by"] is not None for row in scanned)
        tell(f"Cross-detection: {found / len(scanned):.1%} ({found:,} of {len(scanned):,}).")
    if unscanned := len(rows) - len(scanned):
        tell(
            f"Not counted: {counted(unscanned, 'template')} whose event no template has matched. "
            "`pillan templates scan` needs its waveforms in the archive."
        )


def _named(ids: list[int]) -> str:
    return f"template{'s' * (len(ids) > 1)} {listed([str(each) for each in ids])}"
