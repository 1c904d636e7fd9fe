"""`pillan alerts`: the listing, and what can be done about an alert."""

import base64
import json
import secrets
import time
from typing import Annotated, Literal

import typer

from pillan.cli.author import Author, author_of
from pillan.cli.opening import connected, open_project, opened
from pillan.cli.option_groups import RowOptions, with_groups
from pillan.cli.options import Config, RowFormat, VolcanoId
from pillan.cli.output import print_rows, say
from pillan.model.alert_level import Level
from pillan.model.errors import InputError, UnavailableError
from pillan.model.wording import listed

commands = typer.Typer()
alerts = typer.Typer()
commands.add_typer(alerts, name="alerts")

AlertId = Annotated[int, typer.Argument(metavar="ID", help="As `pillan alerts` lists it.")]

_DETAILS = ["escalated", "observed", "expected", "acknowledged", "reminders", "late_s", "note"]
_CAUSES = ["warning_at", "critical_at", "causes", "title", "translations"]


@alerts.callback(invoke_without_command=True)
@with_groups
def _list(
    context: typer.Context,
    asked: RowOptions,
    only_open: Annotated[bool, typer.Option("--open", help="Live, and not yet closed.")] = False,
    historical: Annotated[
        bool | None, typer.Option("--historical/--live", help="Found in stored data, or live.")
    ] = None,
    min_level: Annotated[Level, typer.Option(case_sensitive=False)] = Level.ADVISORY,
    rule: Annotated[str | None, typer.Option(metavar="NAME", help="As lp-rate or feed.")] = None,
) -> None:
    """List alerts; or show, acknowledge or test them."""
    if context.invoked_subcommand is not None:
        return
    from pillan.alerts.queries import AlertFilter, alert_page
    from pillan.queries.listing import paged

    wanted = AlertFilter(only_open or None, historical, min_level, rule)
    asked.print_listing(paged(alert_page, wanted), "No alert matches.", [*_DETAILS, *_CAUSES])


@alerts.command()
def show(
    alert_id: AlertId,
    row_format: Annotated[Literal["table", "json"], typer.Option("--format")] = "table",
    config: Config = None,
) -> None:
    """Show an alert's transitions, and what each receiver answered."""
    from pillan.alerts.queries import DeliveryRow, TransitionRow, alert_detail

    with connected(config) as connection:
        detail = alert_detail(connection, alert_id)
    if row_format == "json":
        typer.echo(json.dumps([detail]))
        return
    state = "historical" if detail["historical"] else "closed" if detail["closed"] else "open"
    facts = [detail["level"], detail["rule"], state, *["provisional"] * detail["provisional"]]
    typer.echo(f"Alert {alert_id} of {detail['volcano']}: {', '.join(facts)}.\n")
    hidden = ["observed", "expected", "author", "recorded", "webhook_id", *_CAUSES]
    print_rows(detail["transitions"], TransitionRow, RowFormat.TABLE, not_in_table=hidden)
    typer.echo()
    empty = "It was sent to nobody."
    print_rows(
        detail["deliveries"], DeliveryRow, RowFormat.TABLE, when_empty=empty, not_in_table=hidden
    )


@alerts.command()
def acknowledge(alert_id: AlertId, by: Author = None, config: Config = None) -> None:
    """Stop an alert's reminders until it escalates."""
    from pillan.alerts import storage as alert_store
    from pillan.alerts.rows import alert_row, stored_alert

    author = author_of(by)
    with opened(config) as store:
        is_first = alert_store.acknowledge(store.database, alert_id, author, time.time_ns())
        with store.database.read() as connection:
            row = alert_row(stored_alert(connection, alert_id))
    then = "It has closed." if row["closed"] else "It notifies again if it escalates or closes."
    done = f"acknowledged by {row['acknowledged_by']} at {row['acknowledged']}"
    say(f"Alert {alert_id} {'is' if is_first else 'was already'} {done}. {then}")


@alerts.command("test")
def send_test(
    receiver: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Send every receiver a message marked as a test, and report each answer."""
    from pillan.alerts.delivery.receivers import DeliveryOutcome, distinct_receivers
    from pillan.alerts.delivery.trials import send_tests
    from pillan.runtime.project_store import open_database

    project, failed = open_project(config), []
    if not (every := distinct_receivers(project.select(volcano))):
        raise InputError("There is no receiver: set alerts.webhook_url or alerts.receivers.")
    if not (chosen := [each for each in every if receiver in (None, each.name)]):
        names = listed(list(dict.fromkeys(each.name for each in every)))
        raise InputError(f"There is no receiver {receiver!r}: the settings have {names}.")
    with open_database(project) as database:
        for each, answer in zip(chosen, send_tests(database, chosen), strict=True):
            is_accepted, name = answer.outcome is DeliveryOutcome.ACCEPTED, each.label(every)
            say(f"{'ok' if is_accepted else 'failed':8}{name} {answer.text}.")
            failed += [name] * (not is_accepted)
    if failed:
        raise UnavailableError(f"The test alert did not reach {listed(failed)}.")


@alerts.command()
def secret() -> None:
    """Print a new secret for signing webhooks."""
    typer.echo(f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}")
