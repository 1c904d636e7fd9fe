"""`pillan templates`: list, add, disable, enable, export, scan and cross-detection."""

from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.opening import bars, opened
from pillan.cli.option_groups import PoolOptions, RowOptions, SpanOptions, with_groups
from pillan.cli.options import Classes, Config, VolcanoId
from pillan.cli.output import say, tell
from pillan.model.classes import classes_or_none
from pillan.model.detection import TemplateState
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
@with_groups
def _list_by_default(
    context: typer.Context, asked: RowOptions, state: State = None, classes: Classes = None
) -> None:
    if context.invoked_subcommand is None:
        list_templates(**vars(asked), state=state, classes=classes)
    else:
        asked.refuse_before_subcommand(context, state, classes)


@group.command("list")
@with_groups
def list_templates(asked: RowOptions, state: State = None, classes: Classes = None) -> None:
    """List templates, with the reason for each that does not run. This is the default."""
    from pillan.queries.listing import paged
    from pillan.views.families.templates import TemplateFilter, template_page

    wanted = TemplateFilter(state, classes_or_none(classes))
    asked.print_listing(paged(template_page, wanted), "No template matches.", ["channels"])


@group.command()
@with_groups
def add(
    paths: Files = None,
    *,
    asked: SpanOptions,
    classes: Classes = None,
    min_magnitude: Annotated[float | None, typer.Option(metavar="M")] = None,
    event: Annotated[
        list[int] | None,
        typer.Option(
            metavar="ID", min=1, max=_MAX_ID, help="One event. It may be given many times."
        ),
    ] = None,
) -> None:
    """Cut P and S templates from the imported events that have picks."""
    from pillan.formats.waveforms import find_waveform_files
    from pillan.jobs.templates.making import add_templates
    from pillan.store.template_sources import EventChoice

    choice = EventChoice(asked.span, classes_or_none(classes), min_magnitude, event or ())
    with asked.opened() as store:
        files = find_waveform_files(paths).usable(tell) if paths else []
        outcomes, without_picks = add_templates(store.workspace(), choice, files, bars())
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
    from pillan.jobs.templates import control

    with opened(config, volcano) as store:
        current_ids = control.disable(workspace := store.workspace(), ids)
        typer.echo(f"Disabled {_named(current_ids)}.")
        if drop:
            count = sum(control.drop_matches(workspace, each) for each in current_ids)
            typer.echo(f"Dropped {counted(count, 'match', 'matches')}.")


@group.command()
def enable(ids: Ids, volcano: VolcanoId = None, config: Config = None) -> None:
    """Match templates again that are disabled, dormant or duplicates."""
    from pillan.jobs.templates import control

    with opened(config, volcano) as store:
        if current_ids := control.enable(store.workspace(), ids, bars()):
            typer.echo(f"Enabled {_named(current_ids)}.")


@group.command()
@with_groups
def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    template: Chosen = None,
    *,
    asked: SpanOptions,
    state: State = None,
) -> None:
    """Write each template as miniSEED, and templates.csv with a row for each channel."""
    from pillan.queries.listing import paged
    from pillan.store.template_states import current_template
    from pillan.views.families.template_export import export_templates
    from pillan.views.families.templates import TemplateFilter, template_page

    with asked.reading() as (connection, selection):
        ids = tuple(current_template(connection, asked.volcano, each).id for each in template or ())
        rows = paged(template_page, TemplateFilter(state, None, ids)).rows(connection, selection)
        count = export_templates(connection, rows, folder)
    say(f"Wrote {counted(count, 'template')} to {folder}.")


@group.command()
@with_groups
def scan(
    paths: Files = None, template: Chosen = None, *, asked: SpanOptions, workers: PoolOptions
) -> None:
    """Match templates over the archive, after archiving any files. If interrupted, it resumes."""
    from pillan.formats.waveforms import find_waveform_files
    from pillan.runtime.commands.process import scan_templates

    with asked.opened() as store, workers.opened() as pool:
        window, files = (asked.span, find_waveform_files(paths).usable(tell) if paths else [])
        count, done = scan_templates(store, files, template or (), window, bars(), pool)
    typer.echo("\n  ".join([f"Scanned {counted(count, 'template')}.", *done.summary]))


@group.command("cross-detection")
@with_groups
def cross_detection(asked: RowOptions) -> None:
    """Show whose event another template finds, and the share of templates for which one does."""
    from pillan.views.families.templates import CrossDetectionRow, cross_detection_rows

    with asked.reading() as (connection, selection):
        rows = cross_detection_rows(connection, selection)
    asked.print_rows(rows, CrossDetectionRow, "No template runs.", selection.implied_columns)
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
