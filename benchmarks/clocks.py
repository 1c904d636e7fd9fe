"""How much later a swarm alerts when clocks are wrong, and how many true samples are lost.

Simulated stations feed admission, the live detector, the job on late data and the live rules, all
on injected clocks. Each case is compared with the same feed with sound clocks.
"""

import logging
import tempfile
from functools import cache
from itertools import product
from pathlib import Path

import structlog

from pillan.alerts.live import LiveRules
from pillan.jobs.backlog import process_late_data
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, SECOND_NS
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.simulate.llaima import STATIONS
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from pillan.store.tables.alerts import alerts
from tests.support.clock_drill import FOR_GOOD_S, NETWORK, Case, Drill, Onset
from tests.support.drumbeat import drumbeat
from tests.support.workspaces import workspace_in
from tests.support.wrong_clocks import NOW_NS

WRONG_STATIONS = (1, 3, 6, NETWORK)
OFFSETS_S = (90, 3600, 20 * 3600, 20 * 365 * 86_400)
DURATIONS_S = (30, FOR_GOOD_S)
_INTERVAL_S, _PATIENCE_S, _LATE_DATA_PERIOD_S = 15, 300, 15


def swarm_start_s(case: Case) -> int:
    """A swarm follows a fault that ends. In one that lasts, it comes as early as it can be seen."""
    if case.for_s != FOR_GOOD_S:
        return case.watched_s + case.for_s + 5
    if case.onset in (Onset.LIVE, Onset.RECONNECT):
        return case.watched_s + 10 - 5 * _INTERVAL_S  # the sixth event raises the alert
    return case.watched_s + 20


@cache
def _waveforms(swarm_s: int) -> list:
    span = Span(*(NOW_NS + each * SECOND_NS for each in (swarm_s, swarm_s + _PATIENCE_S)))
    events = drumbeat(span, _INTERVAL_S, _INTERVAL_S, strength=20)
    scenario = Scenario(1, 0, 0, gaps=False, planted=events)
    return SimulatedVolcano(STATIONS[:NETWORK], 4, scenario).segments(Span(NOW_NS, span.end_ns))


@cache
def alerted(case: Case, swarm_s: int) -> tuple[float, int]:
    """Return the second of the feed in which a rate alert was stored, and the samples lost."""
    with tempfile.TemporaryDirectory() as folder, workspace_in(Path(folder)) as workspace:
        drill = Drill(workspace, case, _waveforms(swarm_s), swarm_s + _PATIENCE_S)
        rules = LiveRules(workspace.database, workspace.volcano, drill.fake.clock.wall_ns)
        alert_s = float("inf")

        def take_late_data() -> None:
            progress = workspace.progress() if drill.now_s % _LATE_DATA_PERIOD_S == 0 else None
            if progress and progress.cursor_ns:
                until_ns = progress.cursor_ns - (0 if progress.idle else MINUTE_NS)
                process_late_data(workspace, FamilyTracker(workspace), until_ns, lambda _: None)

        def judge() -> None:
            nonlocal alert_s
            if rules.run():
                with workspace.database.read() as connection:
                    rows = connection.execute(alerts.select()).all()
                if any(each.rule.endswith("-rate") for each in rows):
                    alert_s = drill.length_s = min(alert_s, drill.now_s)

        drill.jobs += [take_late_data, judge]
        lost = drill.run().lost
    return alert_s, lost


def run() -> dict[str, object]:
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    worst_s, all_lost, cases = {}, 0, 0
    for onset, stations, offset_s, sign, for_s in product(
        Onset, WRONG_STATIONS, OFFSETS_S, (1, -1), DURATIONS_S
    ):
        case = Case(onset, stations, sign * offset_s, for_s)
        alert_s, lost = alerted(case, swarm_start_s(case))
        delay_s = alert_s - alerted(Case(onset), swarm_start_s(case))[0]
        lasting = "good" if for_s == FOR_GOOD_S else f"{for_s} s"
        print(f"{onset}, {stations} stations off by {case.offset_s} s for {lasting}:", end=" ")
        print(f"{delay_s} s later, {lost} true samples lost", flush=True)
        worst_s[onset] = max(delay_s, worst_s.get(onset, delay_s))
        all_lost, cases = all_lost + lost, cases + 1
    return {"cases": cases, "longest_delay_s": worst_s, "true_samples_lost": all_lost}
