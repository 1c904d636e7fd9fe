from pillan.alerts.alert import Change
from pillan.alerts.rules.feed import judge_feed
from pillan.alerts.state import State
from pillan.model.time import MINUTE_NS
from pillan.settings.rules import RuleSettings


def judge(state, heard_min, now_min):
    return judge_feed(heard_min * MINUTE_NS, now_min * MINUTE_NS, state, RuleSettings())


def test_silence_is_told_once_across_a_restart_and_closes_with_data():
    state = State.starting(0)
    assert judge(state, 5, 14) == []
    [opened] = judge(state, 5, 15)
    assert (opened.change, opened.rule, opened.observed) == (Change.OPENED, "feed", 10)
    assert opened.message.startswith("No station has sent data for the last 10 minutes")
    state = State.from_json(state.to_json())
    assert judge(state, 5, 600) == []
    assert [each.change for each in judge(state, 601, 601)] == [Change.CLOSED]
    assert judge(state, 601, 602) == []


def test_neither_a_clock_set_back_nor_a_stale_packet_ends_the_silence():
    state = State.starting(0)
    assert judge(state, 5, 60)
    assert judge(state, 5, 0) == []
    assert judge(state, 70, 120) == []
    assert state.silent_since_ns is not None
