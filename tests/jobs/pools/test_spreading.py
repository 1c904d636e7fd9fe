"""The work on single events is the workers', and changes no result."""

import shutil
from contextlib import nullcontext
from dataclasses import replace

import pytest
from sqlalchemy import select

from pillan.jobs.families import precutting
from pillan.jobs.pools.events import map_cases
from pillan.location import event_locating
from pillan.location.locating import Locating
from pillan.location.picks import store_picks
from pillan.location.tables import event_locations
from pillan.model.errors import InputError, UnavailableError
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, format_time
from pillan.pipeline import parallel_detection
from pillan.pipeline.cutting import Cutter
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.workspace import Workspace
from pillan.simulate.tape import write_miniseed
from pillan.store import tables
from pillan.store.archive import Archive
from tests.jobs.pools.eager_pool import EagerPool
from tests.support import regional_quakes, simulated
from tests.support.commands import Pillan

MIDNIGHT_NS = simulated.START_NS + 10 * MINUTE_NS
SPAN = Span(MIDNIGHT_NS - 8 * MINUTE_NS, MIDNIGHT_NS + 2 * MINUTE_NS)
DAY = Span(MIDNIGHT_NS - DAY_NS, MIDNIGHT_NS)
COMPARED = [
    *("detections", "families", "templates", "drift", "clock_offsets"),
    *("event_locations", "picks", "event_magnitudes"),
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write_miniseed(simulated.VOLCANO, SPAN, folder / "waveforms")
    regional_quakes._inventory().write(str(folder / "stations.xml"), "STATIONXML")
    return folder


def process(pillan, files):
    """Without a summit, so that each location also depends on those before it."""
    pillan.set(dvv__enabled=False, matching__enabled=False)
    pillan("init", "--name", "Llaima", "--stations", files / "stations.xml")
    pillan("process", files / "waveforms")
    return pillan


@pytest.fixture(scope="module")
def alone(files, tmp_path_factory):
    return process(Pillan(tmp_path_factory.mktemp("alone")), files)


@pytest.fixture
def workspace(alone, pillan):
    shutil.copytree(alone.folder, pillan.folder, dirs_exist_ok=True)
    with pillan.database() as database:
        project = pillan.project
        yield Workspace.open(project.volcano(), database, Archive(project.settings.archive.path))


def stored(pillan, name):
    with pillan.database() as database, database.read() as connection:
        return connection.execute(select(tables.events.metadata.tables[name])).all()


def test_the_command_reads_no_event_and_stores_what_one_process_would(
    alone, files, pillan, monkeypatch
):
    pool, own_reads, read = EagerPool(), [], Workspace.records

    def records(workspace, span, *channels):
        is_event = span.duration_ns < 5 * MINUTE_NS  # with no quiet level, coherence is measured
        own_reads.extend([format_time(span.start_ns)] * (is_event and not pool.is_working))
        return read(workspace, span, *channels)

    with monkeypatch.context() as patch:
        patch.setattr("pillan.jobs.pools.open_pool", lambda *_: nullcontext(pool))
        patch.setattr(Workspace, "records", records)
        process(pillan, files)
    for name in COMPARED:
        assert stored(pillan, name) == stored(alone, name) != [], name
    events = pillan.rows("events")
    assert events == alone.rows("events")
    assert sum(row["magnitude"] is not None for row in events) > 5
    # Only the first signals, which settle the coordinates' order, and each family's first event.
    assert len(own_reads) < len(events) / 2, own_reads


def test_consolidation_is_given_the_cuts_of_grown_stacks_up_to_a_limit(workspace, monkeypatch):
    with workspace.database.write(workspace.id) as connection:
        connection.execute(tables.families.update().values(stack_size=1))
    wanted, own = precutting._wanted(workspace, DAY), Cutter(workspace, 2**20)
    cuts = precutting.cut_ahead(workspace, FamilyTracker(workspace), DAY, EagerPool())
    assert len(cuts) == len(wanted) > 5
    assert {e.samples.tobytes() for e in cuts.values()} == {
        own(e).samples.tobytes() for e in wanted
    }
    monkeypatch.setattr(precutting, "_MAX_BYTES", 1)
    assert len(precutting.cut_ahead(workspace, FamilyTracker(workspace), DAY, EagerPool())) == 1
    monkeypatch.setattr(parallel_detection, "_MAX_CUT_BYTES", 1)
    commits = parallel_detection.detect_span(parallel_detection.WorkerContext.of(workspace, SPAN))
    assert sum(len(each.cuts) for each in commits) == 1


def test_picks_made_while_a_worker_searched_are_not_passed_over(workspace):
    with workspace.database.read() as connection:
        located = select(event_locations.c.event_id).where(event_locations.c.method == "picks")
        first_id, second_id = connection.scalars(located.limit(2))
    locating = Locating(workspace)
    before = locating.event(second_id, with_shifts=False)
    late = [replace(each, time_ns=each.time_ns + 10**9) for each in before.picks]

    def review(_):
        with workspace.database.write(workspace.id) as connection:
            store_picks(connection, second_id, late, Authority.ANALYST)

    locating.events([first_id, second_id], EagerPool(), review)
    with workspace.database.read() as connection:
        query = select(event_locations.c.origin_time).filter_by(event_id=second_id)
        assert connection.scalar(query) == pytest.approx(before.origin_time + 10**9, abs=10**8)


def test_a_worker_with_another_velocity_model_does_not_locate(workspace):
    case = event_locating.LocationInput(MIDNIGHT_NS, False, {}, [])
    with pytest.raises(InputError, match="other files"):
        event_locating.attempt({"velocity_model": "model.csv 100 0badf00d"}, workspace, case)


def test_a_worker_refuses_other_responses_but_not_another_download_of_them(workspace, tmp_path):
    context, text = (
        parallel_detection.WorkerContext.of(workspace, SPAN),
        workspace.settings.inventory.read_text(),
    )

    def open_with(name, old, new):
        assert old in text
        (path := tmp_path / name).write_text(text.replace(old, new))
        settings = context.volcano.settings.model_copy(update={"inventory": path})
        return context._replace(volcano=replace(context.volcano, settings=settings)).open()

    assert open_with("later.xml", "<Created>2", "<Created>3").responses
    with pytest.raises(UnavailableError, match=r"finds other responses in .*older\.xml"):
        open_with("older.xml", "<Value>", "<Value>1")


def only_with_a_database(workspace, case):
    if workspace.database is None:
        raise InputError("This machine lacks a file.")
    return case


def where(workspace, _):
    return "worker" if workspace.database is None else "command"


def test_the_command_does_what_a_worker_cannot(workspace):
    cases = [(SPAN, each) for each in range(40)]
    assert list(map_cases(workspace, EagerPool(), only_with_a_database, cases)) == list(range(40))
    retired = Span(0, MINUTE_NS)
    places = map_cases(workspace, EagerPool(), where, [(retired, 0), (SPAN, 0)])
    assert list(places) == ["command", "worker"]
