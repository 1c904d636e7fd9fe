"""The files for containers, systemd and Prometheus, against the program that they start."""

import re
import shlex
import socket
from pathlib import Path

import pytest
import typer
import yaml

from pillan.cli.main import app
from pillan.model.roles import Role
from pillan.settings.load import load_project
from pillan.simulate import llaima
from pillan.views.service.metrics import MEANINGS

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_every_command_line_is_one_that_pillan_takes():
    own = [each for each in SERVICES.values() if each["image"] == "pillan:local"]
    lines = [each["command"] for each in own if "entrypoint" not in each]
    checks = (each["healthcheck"].get("test", []) for each in own)
    lines += [check[2:] for check in checks if check[:2] == ["CMD", "pillan"]]
    for unit in (ROOT / "deploy/systemd").glob("*.service"):
        lines += map(shlex.split, re.findall(r"/bin/pillan (.+)", unit.read_text()))
    lines.remove(["--help"])
    root = typer.main.get_command(app)
    for name, *arguments in lines:
        root.commands[name].make_context(name, arguments)
    assert {line[0] for line in lines} == {"migrate", "run", "replay", "workers", "backup"}
    for role in Role:
        assert SERVICES[role]["command"] == ["run", "--role", role]
        assert f"pillan-role@{role}.service" in (ROOT / "deploy/systemd/pillan.target").read_text()


def test_the_containers_have_no_password_of_their_own_and_publish_on_loopback():
    settings = [each for own in SERVICES.values() for each in own.get("environment", {}).items()]
    passwords = {value for name, value in settings if "PASSWORD" in name}
    assert [each for each in passwords if not re.fullmatch(r"\$\{\w+:(\?.*|-)\}", each)] == []
    ports = [port for each in SERVICES.values() for port in each.get("ports", [])]
    assert {port.partition(":")[0] for port in ports} == {"127.0.0.1"}


def test_prometheus_watches_what_the_guide_lists_and_the_service_reports():
    (group,) = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"]
    rules = {(each["expr"], each["for"]) for each in group["rules"] if "pillan_" in each["expr"]}
    guide = (ROOT / "docs/reference/metrics.md").read_text()
    listed = re.findall(r"^\| `(pillan_[^`]+)` \| (\d+) min ", guide, re.M)
    assert rules == {(expression, f"{minutes}m") for expression, minutes in listed}
    assert {re.match(r"pillan_(\w+)", expression)[1] for expression, _ in rules} <= set(MEANINGS)


def test_the_demo_feed_serves_the_stations_of_the_demo_settings(pillan):
    volcano = load_project(ROOT / "deploy/demo", {}).volcano()
    assert volcano.settings.simulated
    for given, simulated in zip(volcano.stations, llaima.STATIONS, strict=True):
        for name in ("id", "latitude", "longitude", "elevation_m", "site_factor"):
            assert getattr(given, name) == getattr(simulated, name)
    with pillan.start("replay", "--demo", "--host", "127.0.0.2", "--port", 0) as feed:
        port = int(feed.said(r"8 channels, simulated, at 127\.0\.0\.2:(\d+)")[1])
        with socket.create_connection(("127.0.0.2", port), 60) as link:
            link.sendall(b"STATION PIC XX\r\nDATA\r\nEND\r\n")
            assert b"PIC    EHZXX" in link.makefile("rb").read(8 + 520)


@pytest.mark.parametrize("arguments", [(), ("files", "--demo")])
def test_a_replay_needs_files_or_the_demo(pillan, arguments):
    assert "or give --demo" in pillan.refusal("replay", *arguments)
