import re

import typer

from pillan.cli.main import app


def test_every_command_stands_once_under_a_purpose_with_a_whole_line(pillan, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    listed = pillan("--help").stdout.partition("Get started:")[2].partition("  `pillan COMMAND")[0]
    lines = [line for line in listed.splitlines() if line.startswith(" ")]
    assert all(re.fullmatch(r"  \S+ +[A-Z].+\w`?\.", line) for line in lines)
    names = sorted(line.split()[0] for line in lines)
    assert names == sorted(typer.main.get_command(app).commands)
