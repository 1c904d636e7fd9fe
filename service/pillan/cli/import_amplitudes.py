"""`pillan import amplitudes`."""

from typing import Annotated

import typer

from pillan.cli import imports
from pillan.cli.import_reports import print_alerts, print_lines
from pillan.cli.options import Config, VolcanoId

commands = typer.Typer()


@commands.command()
def amplitudes(
    paths: imports.Paths,
    timezone: imports.Timezone = None,
    day_first: imports.DayFirst = None,
    station: imports.Station = None,
    stamp_ends: Annotated[
        bool,
        typer.Option("--stamp-ends", help="A time of day ends its step, and does not start it."),
    ] = False,
    replace: imports.Replace = False,
    column: imports.Columns = None,
    skip_bad: imports.SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Read RSAM series with a step from a minute to a day, and look for tremor in them."""
    from pillan.alerts.historical import store_historical_alerts
    from pillan.alerts.imported_tremor import update_imported
    from pillan.cli.opening import open_database, open_project
    from pillan.formats.amplitudes import read_amplitudes
    from pillan.formats.table import ReadOptions
    from pillan.store.rsam import store_rsam

    project = open_project(config)
    chosen = project.volcano(volcano)
    options = ReadOptions(
        timezone, day_first, station=station, columns=tuple(column or ()), skip_bad=skip_bad
    )
    found = read_amplitudes(paths, options, chosen.id, stamp_ends=stamp_ends)
    with open_database(project) as database:
        with database.write(chosen.id) as connection:
            tally, changed_ns = store_rsam(connection, chosen.id, found.series, replace_all=replace)
            update_imported(connection, chosen, changed_ns)
        print_lines([*found.report.lines(), f"RSAM values of {chosen.title}: {tally}."])
        print_alerts(store_historical_alerts(database, chosen))
