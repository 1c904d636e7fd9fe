"""`pillan init`, `settings` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

from pillan.cli.opening import open_project
from pillan.cli.options import Config, VolcanoId
from pillan.cli.output import printable, tell
from pillan.model.errors import InputError
from pillan.model.feed_address import FeedAddress
from pillan.model.wording import counted

commands = typer.Typer()


@commands.command()
def init(
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The volcano's name.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The project folder.")] = Path(),
    stations: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="StationXML or a table. Without it, all channels met."),
    ] = None,
    seedlink: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="A feed. May be repeated.")
    ] = None,
    summit: Annotated[str | None, typer.Option(metavar="LAT,LON", help="In degrees.")] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of local time, as America/Santiago.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a pillan.toml.")] = False,
) -> None:
    """Write a pillan.toml with the few settings that a new project needs."""
    from pillan.formats.stations import is_station_xml, read_stations
    from pillan.settings.advice import too_few_stations
    from pillan.settings.create import create_project
    from pillan.settings.stations import seen_from
    from pillan.settings.write import project_text

    network = read_stations(stations) if stations else []
    feeds = (each for given in seedlink or () for each in given.split(","))
    servers = [str(FeedAddress.parse(each)) for each in feeds]
    inventory = seen_from(folder, stations) if stations and is_station_xml(stations) else None
    position = _position(summit) if summit else None
    text = project_text(name.strip(), network, servers, position, inventory, timezone)
    path, project = create_project(folder, text, replace=force)
    held = counted(len(network), "station") if network else "every channel that it meets"
    typer.echo(printable(f"Wrote {path} for {name}, with {held}."))
    if network and (advice := too_few_stations(project.volcano(), len(network))):
        tell(advice)
    there = "" if folder == Path() else f", in {folder}"
    start = "`pillan run`" if servers else "`pillan process FILES`"
    typer.echo(printable(f"Next{there}: `pillan check`, then {start}."))


@commands.command()
def settings(
    section: Annotated[
        str | None, typer.Argument(metavar="[SECTION]", help="One section, as `trigger`.")
    ] = None,
) -> None:
    """Print every setting with its meaning and default, as lines to copy into pillan.toml."""
    from pillan.settings.write import defaults_text

    typer.echo(defaults_text(section), nl=False)


@commands.command()
def check(volcano: VolcanoId = None, config: Config = None) -> None:
    """Try everything that the settings name, and say what to mend."""
    from pillan.runtime.checks.project import run_checks
    from pillan.runtime.checks.status import CheckStatus

    project, failures = open_project(config), []
    for finding in run_checks(project, project.select(volcano)):
        typer.echo(printable(f"{finding.verdict:8}{finding.subject:10} {finding.message}"))
        failures += [finding.message] * (finding.verdict is CheckStatus.FAILED)
    if failures:
        more = f" ({len(failures) - 1} more above.)" * (len(failures) > 1)
        raise InputError(failures[0] + more)


def _position(text: str) -> tuple[float, float]:
    try:
        latitude, longitude = map(float, text.replace("−", "-").split(","))
    except ValueError:
        latitude = longitude = float("nan")
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InputError(f"{text!r} is not a position: write it as --summit=-38.697,-71.730.")
    return latitude, longitude
