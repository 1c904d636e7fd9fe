"""DataFrames hold what the commands print."""

import inspect
from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
import typer
from obspy import UTCDateTime

from pillan import OpenProject, PillanError, open_project
from pillan.api import frames
from pillan.cli.main import app
from pillan.model.errors import InputError, NotFoundError
from tests.support.frames import assert_same_rows

ASKED = [
    ("events", {}, "events"),
    ("events", {"family": 1, "repeaters": True}, "events --family 1 --repeaters"),
    ("events", {"event_class": ["lp", "VT"]}, "events --class LP,VT"),
    ("events", {"detected_by": "Template"}, "events --detected-by template"),
    ("families", {"min_size": 5, "statistics": True}, "families --min-size 5 --statistics"),
    ("rates", {"bin": "1h", "event_class": "LP,VT"}, "rates --bin 1h --class LP,VT"),
    ("rates", {"without_matches": True}, "rates --without-matches"),
    ("cycles", {"over": "year", "bin_days": 100}, "cycles --over year --bin-days 100"),
    ("swarms", {"plain": True}, "swarms --plain"),
    ("amplitudes", {"channel": "SEP"}, "amplitudes --channel SEP"),
    ("backtest", {"summary": True}, "backtest --summary"),
    ("dvv_pairs", {}, "dvv pairs"),
    *((name, {}, name) for name in ("alerts", "backtest", "channels", "correlate", "dvv")),
    ("templates", {}, "templates"),
]


@pytest.mark.parametrize(("name", "filters", "command"), ASKED, ids=[each[2] for each in ASKED])
def test_a_frame_has_the_commands_rows(project, commands, name, filters, command):
    rows = commands.rows(*command.split())
    assert rows
    assert_same_rows(getattr(project, name)(**filters), rows)


@pytest.mark.parametrize("name", ["events", "families", "rates", "alerts", "dvv", "amplitudes"])
def test_an_empty_frame_has_the_same_columns_and_dtypes(project, empty, name):
    full, nothing = getattr(project, name)(), getattr(empty, name)()
    assert len(full) > len(nothing) == 0
    assert list(nothing.dtypes.items()) == list(full.dtypes.items())


def test_dtypes_follow_the_fields_and_survive_batches(project, monkeypatch):
    events = project.events()
    kinds = events.dtypes[["id", "time", "family", "magnitude", "repeater"]].astype(str)
    assert list(kinds) == ["int64", "datetime64[ns, UTC]", "Int64", "float64", "bool"]
    assert {type(each) for each in (events["class"][0], *events["detected_by"][0])} == {str}
    monkeypatch.setattr(frames, "_ROWS_AT_ONCE", 100)
    pd.testing.assert_frame_equal(project.events(), events)


@pytest.mark.parametrize(
    "start",
    [
        "2004-09-24T01:00",
        datetime.fromisoformat("2004-09-24T01:00"),
        datetime(2004, 9, 23, 18, tzinfo=timezone(timedelta(hours=-7))),
        pd.Timestamp("2004-09-23 18:00:00.000000001", tz="America/Los_Angeles"),
        np.datetime64("2004-09-24T01"),
        UTCDateTime(2004, 9, 24, 1),
    ],
    ids=repr,
)
def test_a_time_may_come_in_any_form(project, start):
    every = project.events()
    later = every["id"][every["time"] >= "2004-09-24T01:00Z"]
    assert 0 < len(later) < len(every)
    assert list(project.events(start, date(2004, 9, 25))["id"]) == list(later)


@pytest.mark.parametrize(
    ("name", "given", "error", "said"),
    [
        ("events", {"start": 2004}, InputError, "2004 is not a time"),
        ("events", {"start": pd.NaT}, InputError, "'NaT' is not a time"),
        ("events", {"event_class": "PL"}, InputError, "'PL' is not a class"),
        ("events", {"event_class": []}, InputError, "is not a class"),
        ("events", {"family": 9999}, NotFoundError, "no family 9999"),
        ("events", {"family": pd.NA}, InputError, "family should be a valid integer, not <NA>"),
        ("events", {"min_magnitude": np.nan}, InputError, "min_magnitude should be a finite"),
        ("cycles", {"bin_days": 0}, InputError, "bin_days should be greater than or equal to 1"),
        ("alerts", {"min_level": "red"}, InputError, "not one of advisory, warning, critical"),
        ("process", {"paths": []}, InputError, "list of files is empty"),
        ("process", {"paths": "absent.mseed"}, InputError, "does not exist"),
        ("scan_templates", {"template": []}, InputError, "list of ids is empty"),
        ("locate", {}, InputError, "Give one of"),
    ],
)
def test_a_mistake_is_named(project, name, given, error, said):
    with pytest.raises(error, match=said):
        getattr(project, name)(**given)


def test_a_project_that_is_closed_or_not_there_says_so(project, tmp_path):
    project.close()
    project.close()
    with pytest.raises(PillanError, match="closed"):
        project.events()
    with pytest.raises(PillanError, match=r"There is no .*pillan\.toml"):
        open_project(tmp_path)


def test_several_volcanoes_are_listed_together_unless_one_is_named(tmp_path):
    sections = (f'[volcanoes.{e}]\nname = "{e}"\nstations = [{{id = "*.A"}}]\n' for e in "ab")
    (tmp_path / "pillan.toml").write_text("".join(sections))
    (table := tmp_path / "events.csv").write_text("time,class\n2020-01-01T00:00Z,LP\n")
    with open_project(tmp_path) as both, open_project(tmp_path, volcano="b") as one:
        with pytest.raises(InputError, match="name one of a, b"):
            both.import_catalogue(table)
        one.import_catalogue(table)
        assert list(both.events()["volcano"]) == ["b"]
        assert (list(both.volcanoes()["id"]), list(one.volcanoes()["id"])) == (["a", "b"], ["b"])
    with pytest.raises(InputError, match="no volcano 'c'"):
        open_project(tmp_path, "c")


def test_every_option_of_a_command_is_a_parameter_of_its_method():
    renamed = {"class": "event_class", "column": "columns", "from": "first", "to": "last"}
    presentation = {"config", "volcano", "format", "plot", "plots", "no_plots"}
    other_names = {"label": "labels", "station": "stations", "element": "element_m"}
    other_methods = {
        "greens": {"dry_run", "import", "list"},
        "relocate": {"hypodd", "ignore_elevations", "velocity_model", "undo"},
    }
    commands = typer.main.get_command(app).commands
    commands = commands | {f"import_{k}": each for k, each in commands["import"].commands.items()}
    compared = [name for name in commands if hasattr(OpenProject, name.replace("-", "_"))]
    assert len(compared) > 35
    for name in compared:
        own = inspect.signature(getattr(OpenProject, name.replace("-", "_"))).parameters
        flags = (each.opts[0] for each in commands[name].params if each.opts[0][:2] == "--")
        options = {renamed.get(each[2:], each[2:].replace("-", "_")) for each in flags}
        options -= presentation | other_methods.get(name, set())
        assert {e for e in options if e not in own and other_names.get(e) not in own} == set(), name
