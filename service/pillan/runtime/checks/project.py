"""`pillan check`: trying each thing that the settings name."""

from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import partial
from typing import NamedTuple

from pillan.formats.responses import Responses
from pillan.formats.stations import read_stations
from pillan.model.channel import Station
from pillan.model.errors import PillanError
from pillan.model.feed_address import FeedAddress
from pillan.model.wording import counted, listed
from pillan.runtime.checks.alerts import check_heartbeats, check_receivers
from pillan.runtime.checks.location import check_location
from pillan.runtime.checks.status import FAILED, OK, WARNING, CheckStatus, Results
from pillan.seedlink.probe import ServerInfo, probe, try_stream
from pillan.settings.advice import too_few_stations
from pillan.settings.project import Project, Volcano
from pillan.store.archive import Archive
from pillan.store.database import Database
from pillan.store.disks import room_at
from pillan.weather.feed import try_weather
from pillan.weather.job import WeatherJob

_FEED_TIMEOUT_S = 8.0


class CheckResult(NamedTuple):
    verdict: CheckStatus
    subject: str
    message: str


def run_checks(project: Project, volcanoes: Sequence[Volcano]) -> Iterator[CheckResult]:
    """Yield what each check finds. One that fails does not stop the others."""
    checks: list[tuple[str, Callable[[], Results]]] = [
        ("database", partial(_database, project)),
        ("archive", partial(_archive, project)),
    ]
    for volcano in volcanoes:
        checks.append(("stations", partial(_stations, volcano)))
        checks.append(("responses", partial(_responses, volcano)))
        checks.append(("location", partial(check_location, volcano)))
        checks.append(("weather", partial(_weather, volcano)))
        servers = volcano.settings.seedlink.servers
        checks += [("feed", partial(_feed, volcano, each)) for each in servers or [None]]
    checks.append(("alerts", partial(check_receivers, project, volcanoes)))
    checks.append(("heartbeat", partial(check_heartbeats, volcanoes)))
    yield CheckResult(OK, "settings", f"The settings in {project.folder} are valid.")
    for subject, check in checks:
        try:
            yield from (CheckResult(verdict, subject, message) for verdict, message in check())
        except PillanError as error:
            yield CheckResult(FAILED, subject, str(error))


def _database(project: Project) -> Results:
    with Database(project.settings.database.url, project.settings.volcanoes) as database:
        with database.write(project.volcanoes[0].id):
            pass
        yield OK, f"{database.name} is up to date and can be written."


def _archive(project: Project) -> Results:
    archive = Archive(project.settings.archive.path)
    archive.check_writable()
    free_gb = (room := room_at(archive.root)).free_bytes / 1e9
    verdict = OK if room.free_bytes >= room.wanted_bytes(0) else WARNING
    yield verdict, f"{archive.root} can be written, with {free_gb:,.1f} GB free."


def _stations(volcano: Volcano) -> Results:
    name, stations = volcano.settings.name, volcano.stations
    if not stations:
        yield OK, f"{name} lists none, and takes every channel that it meets."
        return
    advice = too_few_stations(volcano, len(stations))
    yield ((WARNING, advice) if advice else (OK, f"{name} has {len(stations)}."))
    if unplaced := [each.id for each in stations if None in (each.latitude, each.longitude)]:
        yield WARNING, f"There are no coordinates for {listed(unplaced)}."
    codes = {each.id.rpartition(".")[2] for each in stations}
    picked = volcano.settings.lp_picker.station
    if picked and picked.upper().rpartition(".")[2] not in codes:
        yield FAILED, f"lp_picker.station is {picked}, which {name} does not list."


def _responses(volcano: Volcano) -> Results:
    if (inventory := volcano.settings.inventory) is None:
        yield OK, f"{volcano.settings.name} has no inventory, so spectra stay in counts."
        return
    Responses(inventory)
    described = [each.id for each in read_stations(inventory)]
    if missing := _absent(volcano.stations, described):
        yield WARNING, f"{inventory} lacks {listed(missing)}, whose spectra stay in counts."
    else:
        yield OK, f"{inventory} describes {counted(len(described), 'station')}."


def _weather(volcano: Volcano) -> Results:
    if WeatherJob.is_enabled(volcano.settings):
        came, lack = try_weather(volcano)
        yield (WARNING, f"{came} {lack}") if lack else (OK, came)


def _feed(volcano: Volcano, server: str | None) -> Results:
    if server is None:
        yield OK, f"{volcano.settings.name} has none; `pillan run` needs seedlink.servers."
        return
    address, tls = FeedAddress.parse(server)
    offer = probe(address, _FEED_TIMEOUT_S, tls=tls)
    # A request for data would start a replay's clock.
    if not offer.is_replay and (names := _names_to_ask(volcano.stations, offer)):
        try_stream(address, names, _FEED_TIMEOUT_S, tls=tls)
    if not offer.stations:
        yield WARNING, f"{server} answers as {offer.software}, but lists no stations."
        return
    served = [each for each in volcano.stations if any(map(each.takes, offer.channels))]
    missing = _absent(volcano.stations, offer.stations)
    if offer.channels:
        missing = [each.id for each in volcano.stations if each not in served]
    if missing and len(missing) == len(volcano.stations):
        offered = listed(offer.channels or offer.stations)
        yield FAILED, f"{server} offers {offered}, and no channel that the settings name."
    elif missing:
        yield WARNING, f"{server} does not offer {listed(missing)}."
    else:
        count = counted(len(volcano.stations or offer.stations), "station")
        yield OK, f"{server} offers {count} ({offer.software})."


def _names_to_ask(stations: Sequence[Station], offer: ServerInfo) -> list[str]:
    wanted = [each.id for each in stations] or ["*.*"]
    if not offer.stations:
        return wanted
    return [one for one in offer.stations if any(fnmatchcase(one, each) for each in wanted)]


def _absent(stations: Sequence[Station], known: Sequence[str]) -> list[str]:
    return [each.id for each in stations if not any(fnmatchcase(one, each.id) for one in known)]
