"""Simulated waveforms through the pipeline and the rules."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.alerts.backtest import backtest
from pillan.alerts.history import History
from pillan.alerts.live import LiveRules
from pillan.alerts.measures import Tremor, TremorMinute
from pillan.alerts.stored_history import load_history
from pillan.model.channel import Station
from pillan.model.episode import Episode, EpisodeKind
from pillan.model.time import DAY_NS, MINUTE_NS, format_time
from pillan.queries.selection import Selection
from pillan.science.rates.bins import Coverage
from pillan.science.rates.series import Series
from pillan.settings.rules import RuleSettings
from pillan.simulate.llaima import STATIONS
from pillan.simulate.scenario import Shaking
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from pillan.store.episodes import store_episodes
from pillan.store.tables import alerts as alert_tables
from pillan.store.tables.amplitudes import amplitude_hours
from pillan.views.stations.amplitudes import tremor_rows
from tests.support.drumbeat import drumbeat
from tests.support.shaken import ZERO_NS, amplitudes, archive, follow, minute_of, minutes, process
from tests.support.workspaces import stored_events, workspace_in

NETWORK = (*STATIONS[:2], STATIONS[-1])
FAR = Station("XX.FAR", -39.2, -71.0, 500)
QUIET = Scenario(1, 0, 0, gaps=False)
UNMATCHED = "[matching]\nenabled = false\n"
ARRESTED = f'{UNMATCHED}[tremor]\narrestor = "FAR"\n'
# With these, the counts alone hold an alert for two hours and not for three days.
HASTY = "[rules]\nclose_after_h = 1\nprovisional_per_day = 5000\nceiling_per_day = 5000\n"
SPAN, SHAKEN = minutes(-22, 25), minutes(2, 22)
QUAKE = Shaking(SHAKEN, 10, (0.5, 3))


def history_of(workspace):
    with workspace.database.read() as connection:
        return load_history(connection, workspace.volcano)


def episodes_of(workspace):
    with workspace.database.read() as connection:
        return tremor_rows(connection, Selection((workspace.volcano,)))


def shake(workspace, *shakings):
    scenario = replace(QUIET, shakings=shakings)
    archive(workspace, SimulatedVolcano((*NETWORK, FAR), scenario=scenario), SPAN)


def alerts_after(folder, settings, *shakings):
    with workspace_in(folder, settings) as workspace:
        shake(workspace, *shakings)
        process(workspace, SPAN)
        alerts = backtest(history_of(workspace), workspace.settings.rules)
        assert len(episodes_of(workspace)) == len(alerts)
        return alerts


def test_a_drumbeat_that_speeds_up_into_tremor_keeps_its_alert(tmp_path):
    swarm, tremor, span = minutes(180, 240), minutes(235, 8 * 60), minutes(30, 12 * 60)
    beats, hum = drumbeat(swarm, 90, 1, strength=15), Shaking(tremor, 25, from_summit=True)
    volcano = SimulatedVolcano(NETWORK, 1, replace(QUIET, planted=beats, shakings=(hum,)))
    with workspace_in(tmp_path, UNMATCHED + HASTY) as workspace:
        archive(workspace, volcano, span)
        process(workspace, span)
        history, rules = history_of(workspace), workspace.settings.rules
        (episode,) = episodes_of(workspace)
        assert max(minute_of(row["time"]) for row in stored_events(workspace)) < 240
    assert 200 < minute_of(episode["start"]) < 236
    assert minute_of(episode["end"]) == pytest.approx(8 * 60, abs=1)
    assert (episode["strongest"], episode["ongoing"]) == ("XX.PIC", False)

    (alert,) = backtest(history, rules)
    assert alert.rule.endswith("-rate")
    assert alert.opened_ns < swarm.start_ns + 10 * MINUTE_NS
    assert tremor.end_ns < alert.closed_ns < span.end_ns
    history.tremor = Tremor()
    assert backtest(history, rules)[0].closed_ns > tremor.end_ns
    history.amplitude = Series()
    assert backtest(history, rules)[0].closed_ns < tremor.end_ns


def test_wind_at_one_station_opens_none(tmp_path):
    wind = Shaking(SHAKEN, 100, (1, 20), (NETWORK[0].id,))
    assert alerts_after(tmp_path, UNMATCHED, wind) == []
    with workspace_in(tmp_path, UNMATCHED) as workspace:
        levels = [row["sustained_counts"] for row in amplitudes(workspace, "AGU")]
    assert max(levels) > 30 * min(levels)


def test_a_distant_earthquake_opens_one_only_without_an_arrestor(tmp_path):
    assert alerts_after(tmp_path / "with", ARRESTED, QUAKE) == []
    (alert,) = alerts_after(tmp_path / "without", UNMATCHED, QUAKE)
    assert alert.rule == "tremor"
    assert "No arrestor is set" in alert.message


def test_tremor_opens_a_live_alert_as_in_a_backtest(tmp_path, database_url):
    with workspace_in(tmp_path, ARRESTED, database_url) as workspace:
        shake(workspace, Shaking(SHAKEN, 10, from_summit=True))
        rules = LiveRules(workspace.database, workspace.volcano)
        follow(workspace, SPAN.start_ns, [minutes(0, 7.5).end_ns], rules.run)
        follow(workspace, workspace.progress().cursor_ns, [SPAN.end_ns], rules.run)
        with workspace.database.read() as connection:
            (row,) = connection.execute(alert_tables.alerts.select())
        (expected,) = backtest(history_of(workspace), workspace.settings.rules)
        (episode,) = episodes_of(workspace)
    assert (row.rule, row.historical, row.opened) == ("tremor", False, expected.opened_ns)
    assert minute_of(format_time(row.opened)) in (12, 13)
    assert row.message.startswith(expected.message)
    assert "raised at 3 stations, most at XX.PIC. The arrestor FAR is at" in row.message
    assert episode["ongoing"]
    assert 1.5 <= episode["peak_hz"] <= 3


def test_a_named_unrest_is_judged_against_the_calm_before_it(tmp_path):
    levels = dict.fromkeys(SimulatedVolcano(NETWORK).channels(), 30)
    calm = {"volcano": "test", "time": ZERO_NS - 90 * DAY_NS, "levels": levels, "raised": False}
    with workspace_in(tmp_path) as workspace, workspace.database.write("test") as connection:
        connection.execute(amplitude_hours.insert(), calm)
        named = [Episode(ZERO_NS - 80 * DAY_NS, None)]
        store_episodes(connection, "test", named, EpisodeKind.UNREST)
    (alert,) = alerts_after(tmp_path, UNMATCHED, Shaking(SPAN, 10))
    assert (alert.rule, alert.provisional) == ("tremor", False)


def test_a_given_usual_level_needs_no_quiet_time(tmp_path):
    given = [[each.id[-3:], 30] for each in NETWORK]
    hum = Shaking(SPAN, 10)
    assert alerts_after(tmp_path / "learnt", UNMATCHED, hum) == []
    (alert,) = alerts_after(tmp_path / "given", f"{UNMATCHED}[tremor]\nusual_counts = {given}", hum)
    assert alert.rule == "tremor"


@pytest.mark.parametrize(
    ("figures", "level"),
    [
        ({"ratio": 9.0, "coherence": 0.8, "clipping": 2}, "advisory"),
        ({"ratio": 29.0, "coherence": 0.1, "reduced_displacement_cm2": 20}, "warning"),
        ({"ratio": 30.0}, "critical"),
        ({"ratio": 10.0, "coherence": 0.3}, "critical"),
        ({"ratio": 3.0, "coherence": 0.3, "reduced_displacement_cm2": 5}, "critical"),
        ({"ratio": 3.0, "clipping": 3}, "critical"),
        ({"ratio": None, "quiet_known": False, "coherence": 0.3}, "warning"),
        ({"ratio": None, "quiet_known": False, "coherence": 0.6}, "critical"),
    ],
)
def test_the_level_of_tremor(figures, level):
    own = {"stations": 3, "strongest": "XX.PIC", **figures}
    (alert,) = alerts_on([TremorMinute(ZERO_NS + k * MINUTE_NS, **own) for k in range(10)])
    assert alert.level == level
    assert ("No quiet level is known" in alert.message) == ("quiet_known" in figures)


def test_the_first_minutes_of_a_distant_earthquake_do_not_set_the_level():
    ratios = enumerate(2000 * 0.5 ** np.arange(10))
    (alert,) = alerts_on([TremorMinute(ZERO_NS + k * MINUTE_NS, r, 3, "XX.PIC") for k, r in ratios])
    assert alert.level == "advisory"


@given(
    st.lists(st.tuples(st.floats(0.5, 40), st.floats(1, 5)), min_size=10, max_size=40),
    st.floats(0, 1),
)
def test_stronger_tremor_never_gives_a_lower_level(pairs, coherence):
    def rank(ratios):
        raised = [
            TremorMinute(ZERO_NS + k * MINUTE_NS, ratio, 3, "XX.PIC", coherence=coherence)
            for k, ratio in enumerate(ratios)
            if ratio >= 3
        ]
        return max((each.level.rank for each in alerts_on(raised)), default=0)

    assert rank(ratio * gain for ratio, gain in pairs) >= rank(ratio for ratio, _ in pairs)


def alerts_on(raised):
    history = History(detector=Coverage([minutes(-60, 60)]), tremor=Tremor(raised))
    return backtest(history, RuleSettings())


def test_tremor_that_grows_is_told_again_and_closes_after_it_ends():
    ratios = [3.0] * 60 + [9.5] * 60 + [29.0] * 60
    raised = [TremorMinute(ZERO_NS + k * MINUTE_NS, r, 3, "XX.PIC") for k, r in enumerate(ratios)]
    history = History(detector=Coverage([minutes(-60, 6000)]), tremor=Tremor(raised))
    (early,) = backtest(history, RuleSettings(), end_ns=minutes(0, 120).end_ns)
    assert (early.opened_ns, early.level) == (minutes(0, 10).end_ns, "advisory")
    assert early.observed >= 9
    (alert,) = backtest(history, RuleSettings())
    assert (alert.level, alert.closed_ns) == ("warning", minutes(0, 51 * 60).end_ns)
