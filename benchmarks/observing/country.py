"""Many simulated volcanoes on one SeedLink feed, and a project in which each has its families.

Every volcano is the simulated Llaima under a network code of its own, and on another day of the
simulation, so that no two share noise or events.
"""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sqlalchemy import select

from pillan.model.classes import EventClass
from pillan.model.detection import Template
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, parse_time
from pillan.model.waveforms import Waveforms
from pillan.pipeline.family_tracker import FamilyTracker, family_draft
from pillan.pipeline.worker import Worker
from pillan.pipeline.workspace import Workspace
from pillan.settings.load import load_project
from pillan.simulate.llaima import STATIONS, SUMMIT
from pillan.simulate.tape import write_miniseed
from pillan.simulate.volcano import Scenario, SimulatedEvent, SimulatedVolcano
from pillan.store import families, tables
from pillan.store.archive import Archive
from pillan.store.blobs import pack_template, pack_waveforms
from pillan.store.database import Database
from pillan.store.templates import active_template_ids
from tests.support.commands import Pillan

START_NS = parse_time("2020-01-02T06:00:00Z")
TEMPLATES = 100

# 288 events a day: two and a half times Llaima's usual rate.
_USUAL = Scenario(TEMPLATES, lp_per_hour=10, vt_per_hour=2, gaps=False)
_STRONG = 20.0
_LEARNED, _LEARNING_STEP_NS = TEMPLATES + 4, 20 * SECOND_NS


def volcano_id(number: int) -> str:
    return f"v{number:02}"


class Country:
    """A tape without end."""

    start_ns, end_ns = START_NS, None

    def __init__(self, count: int) -> None:
        self._volcanoes = [SimulatedVolcano(scenario=_USUAL) for _ in range(count)]
        self.began_s: float | None = None
        """By the wall clock, when the server's clock started."""

    def plant(self, number: int, times_ns: Sequence[int]) -> None:
        """Give a volcano strong LP events at these times, and no others."""
        shifted = (each + number * DAY_NS for each in times_ns)
        planted = [
            SimulatedEvent(each, EventClass.LP, k, _STRONG) for k, each in enumerate(shifted)
        ]
        scenario = replace(_USUAL, lp_per_hour=0, vt_per_hour=0, planted=tuple(planted))
        self._volcanoes[number] = SimulatedVolcano(scenario=scenario)

    def channels(self) -> list[str]:
        each_with_number = enumerate(self._volcanoes)
        return [_renamed(name, k) for k, each in each_with_number for name in each.channels()]

    def segments(self, span: Span) -> Iterator[Segment]:
        self.began_s = self.began_s or time.time()
        for number, volcano in enumerate(self._volcanoes):
            shift_ns = number * DAY_NS
            for each in volcano.segments(Span(span.start_ns + shift_ns, span.end_ns + shift_ns)):
                channel = _renamed(each.channel, number)
                yield replace(each, channel=channel, start_ns=each.start_ns - shift_ns)


def volcano_settings(number: int) -> str:
    stations = ", ".join(
        f'{{ id = "{_renamed(each.id, number)}", latitude = {each.latitude}, '
        f"longitude = {each.longitude}, elevation_m = {each.elevation_m} }}"
        for each in STATIONS
    )
    return (
        f'[volcanoes.{volcano_id(number)}]\nname = "Volcano {number}"\nsimulated = true\n'
        f"summit = {json.dumps(SUMMIT)}\nstations = [{stations}]\n"
    )


def learn_stacks(folder: Path) -> list[Waveforms]:
    """Let `pillan process` found a family on two events from each source."""
    times_ns = [START_NS + (9 + k) * _LEARNING_STEP_NS for k in range(2 * _LEARNED + 2)]
    planted = [
        SimulatedEvent(time_ns, EventClass.LP, k // 2, _STRONG)
        for k, time_ns in enumerate(times_ns[:-2])
    ]
    scenario = Scenario(_LEARNED, 0, 0, gaps=False, planted=tuple(planted))
    write_miniseed(SimulatedVolcano(scenario=scenario), Span(START_NS, times_ns[-1]), folder / "in")
    pillan = Pillan(folder).set(matching__enabled=False, dvv__enabled=False)
    pillan("init", "--name", "Llaima")
    pillan("process", "in")
    with pillan.database() as database, database.read() as connection:
        ids = connection.scalars(select(tables.families.c.id).order_by("id")).all()
        stacks = [stack for each in ids if (stack := families.load_stack(connection, each))]
    if len(stacks) < TEMPLATES:
        raise AssertionError(f"only {len(stacks)} families were learned")
    return stacks[:TEMPLATES]


def store_families(folder: Path, count: int, stacks: Sequence[Waveforms]) -> None:
    """Give the project's first `count` volcanoes these families, as mature ones.

    The rows are written in bulk, since 4,500 saves would take longer than the measuring.
    """
    project = load_project(folder, {})
    with Database(project.settings.database.url, project.settings.volcanoes) as database:
        archive = Archive(project.settings.archive.path)
        workspaces = [Workspace.open(each, database, archive) for each in project.volcanoes[:count]]
        made = [family_draft(workspaces[0], each, None, EventClass.LP).template for each in stacks]
        for number, workspace in enumerate(workspaces):
            both = {"volcano": workspace.id, "event_class": "LP", "recipe": workspace.recipe}
            both["provenance_id"] = workspace.provenance_id
            size = workspace.settings.families.stack_size
            family_rows = [
                both | {"stack": pack_waveforms(_own_stack(each, number)), "stack_size": size}
                for each in stacks
            ]
            template_rows = [
                both | {"waveforms": pack_template(own), "channels": own.channels}
                for own in (_with_own_channels(each, number) for each in made)
            ]
            with database.write(workspace.id) as connection:
                insert = tables.families.insert().returning(
                    tables.families.c.id, sort_by_parameter_order=True
                )
                ids = connection.scalars(insert, family_rows).all()
                families.mark_changed(connection, ids)
                active = tables.templates.insert().values(state="active", time=START_NS - DAY_NS)
                pairs = zip(template_rows, ids, strict=True)
                connection.execute(active, [row | {"family_id": key} for row, key in pairs])
                if (
                    len(active_template_ids(connection, workspace.id, workspace.recipe))
                    != TEMPLATES
                ):
                    raise AssertionError(f"{workspace.id} lacks some of its templates")


def restart_cpu_s(folder: Path, number: int) -> float:
    """Time one volcano's start on a full archive."""
    project, tape = load_project(folder, {}), Country(1)
    archive, cursor_ns = Archive(folder / "full"), START_NS + 2 * HOUR_NS - MINUTE_NS
    for segment in tape.segments(Span(START_NS - MINUTE_NS, cursor_ns)):
        archive.add(replace(segment, channel=_renamed(segment.channel, number)))
    with Database(project.settings.database.url) as database:
        workspace = Workspace.open(project.volcanoes[number], database, Archive(archive.root))
        for _cold_then_warm in range(2):
            began_s = time.thread_time()
            worker = Worker(workspace, FamilyTracker(workspace), cursor_ns, live=True)
            while worker.step(cursor_ns):
                pass
    return time.thread_time() - began_s


def _renamed(name: str, number: int) -> str:
    return f"{number:02}{name[2:]}"


def _with_own_channels(value: Waveforms | Template, number: int) -> Waveforms | Template:
    return replace(value, channels=tuple(_renamed(each, number) for each in value.channels))


def _own_stack(stack: Waveforms, number: int) -> Waveforms:
    onsets = {_renamed(key, number): at for key, at in stack.onsets.items()}
    return replace(_with_own_channels(stack, number), onsets=onsets)
