"""The simulated volcano through the trigger, the classifier and the cutter, with no database."""

from types import SimpleNamespace

from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, parse_time, to_ns
from pillan.pipeline.traces import traces_of, with_context
from pillan.pipeline.triggering import TriggerStage
from pillan.settings.detection import TriggerSettings
from pillan.settings.project import VolcanoSections, VolcanoSettings
from pillan.simulate.volcano import Scenario, SimulatedEvent

START_NS = parse_time("2019-02-14")


def after(start_s, end_s):
    return Span(START_NS + to_ns(start_s), START_NS + to_ns(end_s))


def quiet(**changes):
    return Scenario(**{"lp_per_hour": 0, "vt_per_hour": 0, "gaps": False} | changes)


def drumbeats(strengths, apart_s=10, **changes):
    """Return a scenario with nothing but LPs of one family, from a minute after the start."""
    events = (
        SimulatedEvent(START_NS + to_ns(60 + apart_s * number), EventClass.LP, 0, strength)
        for number, strength in enumerate(strengths)
    )
    return quiet(planted=tuple(events), **changes)


def traces(volcano, span):
    return traces_of(volcano.segments(with_context(span)), span)


def triggers_by_method(volcano, span, methods):
    stages = {
        name: TriggerStage(VolcanoSections(trigger=TriggerSettings(method=name)))
        for name in methods
    }
    found = {name: [] for name in methods}
    for start_ns in range(*span, HOUR_NS):
        hour = Span(start_ns, min(start_ns + HOUR_NS, span.end_ns))
        block = traces(volcano, hour)
        for name, stage in stages.items():
            found[name] += stage.push(block, hour.end_ns).triggers
    return found


def triggers(volcano, span):
    """Return the network triggers with the default settings."""
    method = TriggerSettings().method
    return triggers_by_method(volcano, span, [method])[method]


def paired(events, found, within_s=2.0):
    """Return each known event that has a trigger, with that trigger."""
    return [
        (event, trigger)
        for event in events
        for trigger in found
        if 0 <= trigger.time_ns - event.time_ns <= to_ns(within_s)
    ]


def workspace_of(volcano):
    """Return as much of a workspace as describing and cutting read."""
    return SimpleNamespace(
        settings=VolcanoSettings(name="Simulated"),
        responses=None,
        provenance_id=None,
        records=lambda span, channels=None: volcano.segments(with_context(span)),
        traces=lambda span, channels=None: traces(volcano, span),
    )
