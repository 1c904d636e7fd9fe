"""`pillan import regional`."""

import typer

from pillan.cli.imports import Columns, DayFirst, Paths, Replace, SkipBad, Timezone, importers
from pillan.cli.options import Config, VolcanoId
from pillan.cli.output import printable
from pillan.model.errors import InputError
from pillan.model.wording import counted

commands = typer.Typer()


@importers.command()
def regional(
    paths: Paths,
    timezone: Timezone = None,
    day_first: DayFirst = None,
    replace: Replace = False,
    column: Columns = None,
    skip_bad: SkipBad = False,
    volcano: VolcanoId = None,
    config: Config = None,
) -> None:
    """Class as regional what triggers when a regional catalogue's earthquakes arrive."""
    from pillan.alerts.historical import store_historical_alerts
    from pillan.classification.regional import arrivals_of
    from pillan.cli.opening import open_database, open_project
    from pillan.formats.catalogue import read_catalogue
    from pillan.formats.table import ReadOptions
    from pillan.store.regional import store_arrivals

    project = open_project(config)
    chosen = project.volcano(volcano)
    if (summit := chosen.settings.summit) is None:
        raise InputError("A regional catalogue needs the volcano's summit: set it in the settings.")
    options = ReadOptions(timezone, day_first, columns=tuple(column or ()), skip_bad=skip_bad)
    found = read_catalogue(paths, options)
    arrivals = arrivals_of(found.events, summit, chosen.settings.classes.regional_above_s)
    with open_database(project) as database:
        with database.write(chosen.id) as connection:
            marked, freed = store_arrivals(
                connection, chosen.id, arrivals.by_phase, replace_all=replace
            )
        if marked or freed:
            store_historical_alerts(database, chosen)
    for line in (
        *found.report.read[:2],
        *(each for each in found.report.notes if "--label" not in each),
        f"Kept {counted(len(arrivals.by_phase['P']), 'regional earthquake')}. Left out "
        f"{arrivals.near:,} near the volcano, {arrivals.small:,} too small to trigger and "
        f"{arrivals.unlocated:,} with no location.",
        f"Events of {chosen.title}: {marked:,} newly regional, {freed:,} local again.",
    ):
        typer.echo(printable(line))
