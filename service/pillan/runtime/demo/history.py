"""The demo's simulated past: years of an analysts' catalogue, then two months of the detector."""

from collections.abc import Iterator
from dataclasses import replace

from pillan.model.catalogue import CatalogueEvent
from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.episode import Episode
from pillan.model.event import Detection
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, format_time
from pillan.model.weather import WeatherRecord
from pillan.pipeline.recording import DETECTOR
from pillan.simulate.history import (
    NOISY_HOURS,
    UTC_OFFSET_H,
    Regime,
    SimulatedHistory,
    Unrest,
    simulate_history,
)
from pillan.simulate.volcano import NOISE_COUNTS
from pillan.store.catalogue import store_catalogue
from pillan.store.columns import as_stored
from pillan.store.database import Database
from pillan.store.episodes import store_episodes
from pillan.store.events import editing_events
from pillan.store.span_sets import SpanSet
from pillan.store.tables import exposure
from pillan.weather.storage import store_weather

DETECTOR_GAIN = 2
"""The detector finds this many times as many events as the analysts."""
REGIMES = {
    EventClass.LP: Regime(),
    EventClass.VT: Regime(events_per_day=0.5, summer_to_winter=1, gain_per_degree=0),
}

_PAST_NS, _DETECTED_NS = 3 * 365 * DAY_NS, 60 * DAY_NS
# One earlier swarm, inside an episode of inflation, gives those listings something to show.
SWARM_AGO_NS, _SWARM_NS, _SWARM_PER_DAY = 400 * DAY_NS, 2 * DAY_NS, 120
_INFLATION_NS = 90 * DAY_NS
_LABEL = "simulated"
_CHANNEL, _DAYTIME_NOISE = "XX.MO2..HHZ", 1.4


def store_demo_history(database: Database, volcano_id: str, end_ns: int) -> None:
    """Store simulated events and weather up to `end_ns`, where the waveforms begin."""
    past, detected = Span(end_ns - _PAST_NS, end_ns), Span(end_ns - _DETECTED_NS, end_ns)
    swarm = Span(end_ns - SWARM_AGO_NS, end_ns - SWARM_AGO_NS + _SWARM_NS)
    inflation = Episode(swarm.start_ns - _INFLATION_NS, swarm.end_ns + _INFLATION_NS, _LABEL)
    lines: list[CatalogueEvent] = []
    triggers: list[Detection] = []
    weather: list[WeatherRecord] = []
    for seed, (event_class, regime) in enumerate(REGIMES.items()):
        is_lp = event_class is EventClass.LP
        analysed = simulate_history(
            past, seed, regime, unrest=[Unrest(swarm, _SWARM_PER_DAY * is_lp)]
        )
        lines += (
            each for each in _lines(analysed, event_class) if each.time_ns < detected.start_ns
        )
        weather += _weather(analysed) if is_lp else ()
        # The same seed and span give the same weather.
        keener = replace(regime, events_per_day=DETECTOR_GAIN * regime.events_per_day)
        times_ns = simulate_history(past, seed, keener).times_ns
        recent_ns = times_ns[times_ns >= detected.start_ns].tolist()
        triggers += (_trigger(as_stored(each), event_class) for each in recent_ns)
    with database.write(volcano_id) as connection:
        store_catalogue(connection, volcano_id, sorted(lines, key=lambda each: each.time_ns))
        with editing_events(connection, volcano_id, detected) as timeline:
            timeline.replace(lambda _: False, triggers)
        SpanSet(connection, exposure, volcano=volcano_id, source=DETECTOR).add([detected])
        store_weather(connection, volcano_id, weather)
        store_episodes(connection, volcano_id, [inflation])


def _trigger(time_ns: int, event_class: EventClass) -> Detection:
    """No waveform stands behind it. Its noise is higher in the hours in which events are lost."""
    is_daytime = (time_ns // HOUR_NS + UTC_OFFSET_H) % 24 in NOISY_HOURS
    noise_counts = NOISE_COUNTS * (_DAYTIME_NOISE if is_daytime else 1)
    channel = {"channel": _CHANNEL, "onset": format_time(time_ns), "noise_rms_counts": noise_counts}
    return Detection(DetectionKind.TRIGGER, time_ns, event_class, detail={"channels": [channel]})


def _lines(simulated: SimulatedHistory, event_class: EventClass) -> Iterator[CatalogueEvent]:
    columns = (
        simulated.times_ns,
        simulated.latitudes.round(4),
        simulated.longitudes.round(4),
        simulated.depths_km.round(2),
        simulated.magnitudes.round(1),
    )
    for time_ns, *source in zip(*(each.tolist() for each in columns), strict=True):
        yield CatalogueEvent(time_ns, event_class, _LABEL, None, *source)


def _weather(simulated: SimulatedHistory) -> Iterator[WeatherRecord]:
    """Give whole days, and hours only beside the detector, which keeps the start quick."""
    hours_ns, end_ns = simulated.hours_ns, simulated.span.end_ns
    index = int(-hours_ns[0] % DAY_NS // HOUR_NS)
    while index < hours_ns.size - 1:
        start_ns = int(hours_ns[index])
        is_day = start_ns < end_ns - _DETECTED_NS
        hours = slice(index, index := index + (24 if is_day else 1))
        stop_ns = int(hours_ns[index])
        yield WeatherRecord(
            _LABEL,
            start_ns if is_day else stop_ns,
            start_ns,
            stop_ns,
            round(float(simulated.temperature_c[hours].mean()), 1),
            round(float(simulated.precipitation_mm[hours].sum()), 1),
            round(float(simulated.wind_speed_m_s[hours].mean()), 1),
            modelled=True,
        )
