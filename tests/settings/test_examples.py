from dataclasses import replace
from pathlib import Path

import pytest

from pillan.model.address import Address
from pillan.settings.load import load_project
from pillan.settings.project import VolcanoSettings
from pillan.simulate.llaima import STATIONS, SUMMIT, SUMMIT_ELEVATION_M

CONFIG = Path(__file__).parents[2] / "config"


@pytest.mark.parametrize("path", sorted(CONFIG.glob("*.toml")), ids=lambda path: path.name)
def test_each_loads_and_has_a_feed_on_loopback(path):
    volcanoes = load_project(path, {}).volcanoes
    servers = [server for each in volcanoes for server in each.settings.seedlink.servers]
    assert {Address.parse(server).host for server in servers} == {"127.0.0.1"}


def test_llaima_is_the_simulated_network_with_the_default_settings():
    volcano = load_project(CONFIG / "llaima.toml", {}).volcano()
    expected = [replace(each, id=each.id.replace("XX", "*"), channels=()) for each in STATIONS]
    assert list(volcano.stations) == expected
    settings, defaults = volcano.settings, VolcanoSettings(name="Llaima")
    assert (settings.summit, settings.summit_elevation_m) == (SUMMIT, SUMMIT_ELEVATION_M)
    assert (settings.trigger, settings.families) == (defaults.trigger, defaults.families)


def test_several_volcanoes_share_a_station_and_override_key_by_key():
    volcanoes = load_project(CONFIG / "several-volcanoes.toml", {}).volcanoes
    assert all(each.takes("XX.LAV..HHZ") for each in volcanoes)
    triggers = [each.settings.trigger for each in volcanoes]
    assert [(each.on, each.min_stations) for each in triggers] == [(4, 3), (4, 2)]
