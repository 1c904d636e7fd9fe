"""Measuring a population's scaling laws at one channel, and storing them."""

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np

from pillan.jobs.reporter import Reporter
from pillan.mechanisms.ground import names_of
from pillan.mechanisms.population import Population, SelectedEvent, apart_from_others
from pillan.mechanisms.storage import StoredLaws, store_laws
from pillan.model.errors import InputError
from pillan.model.source import ScalingFigures
from pillan.model.spans import Span
from pillan.model.time import to_ns
from pillan.model.wording import counted, listed
from pillan.pipeline.health import usable_traces
from pillan.pipeline.workspace import Workspace
from pillan.queries.columns import spread
from pillan.science.source.corners import corner_law
from pillan.science.source.measuring import Gauge, Measurement, with_clipping
from pillan.science.source.regression import IntervalEstimate
from pillan.science.source.scaling import Scaling, scaling_laws
from pillan.science.source.summary import significant
from pillan.store.provenance import provenance_id

_SURVEYED = 60  # events that are measured at every channel, to choose one
_BROADBAND_CODES = "BHCF"


class MeasuredLaws(NamedTuple):
    laws_id: int
    scaling: Scaling


class _Seen(NamedTuple):
    measurement: Measurement
    has_response: bool


def measure_scaling(
    workspace: Workspace,
    population: Population,
    reporter: Reporter,
    channel: str | None = None,
    min_amplitude: float | None = None,
) -> MeasuredLaws:
    """`channel` may name a station. By default it is the vertical that gives most corners."""
    settings = workspace.settings.scaling
    everyone = population.events(workspace)
    if not everyone:
        raise InputError("No event matches: see `pillan events` and `pillan families`.")
    apart = apart_from_others(workspace, everyone, to_ns(_gauge(workspace).after_s))
    subjects = _spread(apart, settings.max_events)
    candidates = _candidates(
        workspace, Span(everyone[0].time_ns, everyone[-1].time_ns + 1), channel
    )
    surveyed = _spread(subjects, _SURVEYED)
    with reporter.task("Measuring", len(surveyed) + len(subjects)) as advance:
        by_channel = _measure(workspace, surveyed, candidates, advance)
        chosen = max(candidates, key=lambda name: _merit(by_channel[name]))
        if not (seen := _measure(workspace, subjects, [chosen], advance)[chosen]):
            raise InputError(
                f"No event has {_gauge(workspace).length_s:g} s of unbroken waveforms to itself at "
                f"{listed(candidates)}, sampled fast enough for {settings.band_hz[1]:g} Hz."
            )
    in_motion = _is_in_motion(seen)
    found = scaling_laws(
        [each.measurement for each in seen if each.has_response == in_motion],
        np.array([each.magnitude for each in everyone if each.magnitude is not None]),
        min_amplitude,
        sensor_has_corner=not in_motion and chosen[-3] not in _BROADBAND_CODES,
    )
    warnings = _of_records(found, chosen, in_motion, by_channel) + found.warnings
    warnings += _of_other_paths(found, chosen, by_channel)
    if len(found.measurements) < len(everyone):
        why = "overlap another event or a gap" + ", or exceed the limit" * (subjects != apart)
        count = len(found.measurements)
        warnings.append(f"{count:,} of {len(everyone):,} events were measured. The rest {why}.")
    if population.family_id is None:
        warnings.append("Amplitude stands for size only if these events share one place.")
    figures = _figures(found, chosen, in_motion, warnings)
    request = json.dumps([population.class_names, population.span, chosen])
    times_ns = everyone[0].time_ns, everyone[-1].time_ns
    row = StoredLaws(population.family_id, population.class_names, request, *times_ns, figures)
    recorded = {"scaling": settings.model_dump(mode="json"), "min_amplitude": min_amplitude}
    with workspace.database.write(workspace.id) as connection:
        laws_id = store_laws(connection, workspace.id, row, provenance_id(connection, recorded))
    return MeasuredLaws(laws_id, found)


def _spread(items: Sequence[SelectedEvent], most: int) -> list[SelectedEvent]:
    return [items[k] for k in spread(len(items), most)]


def _gauge(workspace: Workspace) -> Gauge:
    settings = workspace.settings.scaling
    return Gauge(settings.band_hz, settings.window_s, settings.min_snr)


def _candidates(workspace: Workspace, span: Span, wanted: str | None) -> list[str]:
    channels = workspace.channels(span)
    named = [each for each in channels if wanted is None or wanted.upper() in names_of(each)]
    if not named:
        at = f" at {wanted}: use one of {listed(channels)}" if channels else ""
        raise InputError(f"The archive holds no waveforms of these events{at}.")
    return [each for each in named if each.endswith("Z")] or named


def _measure(
    workspace: Workspace,
    subjects: Sequence[SelectedEvent],
    channels: list[str],
    advance: Callable[[int], None],
) -> dict[str, list[_Seen]]:
    gauge, responses = _gauge(workspace), workspace.responses
    seen: dict[str, list[_Seen]] = {name: [] for name in channels}
    for subject in subjects:
        start_ns = subject.time_ns - to_ns(gauge.before_s)
        span = Span(start_ns, start_ns + to_ns(gauge.length_s))
        for name, grid, _, samples in usable_traces(workspace, span, channels):
            if np.isfinite(samples).all() and gauge.suits(grid.rate_hz):
                response = responses.velocity_response(name, start_ns) if responses else None
                measurement = gauge.measure(samples, grid.rate_hz, response)
                seen[name].append(_Seen(measurement, response is not None))
        advance(1)
    return seen


def _is_in_motion(seen: list[_Seen]) -> bool:
    return 2 * sum(each.has_response for each in seen) > len(seen)


def _merit(seen: list[_Seen]) -> tuple[bool, bool, float]:
    """Clipping counts against a channel twice over, since it takes the largest events."""
    measurements = with_clipping([each.measurement for each in seen])
    corners = [each.corner for each in measurements]
    clear = sum(each.is_clear.mean() for each in corners if each and each.is_inside)
    clipped = sum(each.is_clipped for each in measurements)
    return bool(seen), _is_in_motion(seen), clear - 2 * clipped


def _of_records(
    found: Scaling, chosen: str, in_motion: bool, by_channel: dict[str, list[_Seen]]
) -> list[str]:
    said = []
    if not in_motion:
        said.append(
            f"The amplitudes are in counts, since {chosen} has no response. A gain changes no "
            "slope, but the sensor's shape is still in the spectra, and moves the corners."
        )
    if clipped := sum(each.is_clipped for each in found.measurements):
        said.append(
            f"The records are partly clipped: {counted(clipped, 'event')} at {chosen}. Those count "
            "as lower bounds in the m-value, and give no corner."
        )
    shares = {
        name: np.mean([each.is_clipped for each in with_clipping([e.measurement for e in seen])])
        for name, seen in by_channel.items()
        if seen and name != chosen
    }
    if others := [f"{name} ({100 * each:.0f} %)" for name, each in shares.items() if each]:
        said.append(f"Other channels are partly clipped, in a sample of events: {listed(others)}.")
    return said


def _of_other_paths(found: Scaling, chosen: str, by_channel: dict[str, list[_Seen]]) -> list[str]:
    """The path moves a slope by far more than the scatter between events does."""
    if found.law is None or not np.isfinite(found.law.slope).all():
        return []
    slopes, upright = [], 0
    for seen in (each for name, each in by_channel.items() if name != chosen):
        fitted = (each.corner for each in with_clipping([each.measurement for each in seen]))
        pairs = [each[:2] for each in fitted if each and each.is_inside]
        if law := corner_law(*np.array(pairs).reshape(-1, 2).T):
            is_bounded = bool(np.isfinite(law.slope).all())
            slopes += [law.slope.value] * is_bounded
            upright += not is_bounded
    said = "The slope's interval leaves out the path, which can move it further."
    if slopes:
        low, middle, high = (
            f"{each:.1f}".replace("-", "−") for each in np.quantile(slopes, [0, 0.5, 1])
        )
        spread = f"{low} to {high}, with a median of {middle}" if len(slopes) > 1 else middle
        said += f" At {counted(len(slopes), 'other channel')}, a sample of events gives {spread}."
    if upright:
        said += f" At {counted(upright, 'other channel')}, the corner may not change with size."
    return [said]


def _figures(found: Scaling, channel: str, in_motion: bool, warnings: list[str]) -> ScalingFigures:
    sizes, law, by_size = found.by_amplitude, found.law, found.by_magnitude or found.by_amplitude
    figures = {
        "channel": channel,
        "unit": "m/s" if in_motion else "counts",
        "events": len(found.measurements),
        "clipped": sum(each.is_clipped for each in found.measurements),
        "min_amplitude": sizes and significant(10**sizes.least),
        "amplitude_events": sizes and sizes.events,
        **_bounded("m_value", sizes and sizes.slope),
        "power_law": sizes and sizes.is_power_law,
        "power_law_p_value": sizes and sizes.p_value,
        **_bounded("b_value", by_size and by_size.slope),
        "b_value_from": by_size and ("magnitudes" if found.by_magnitude else "amplitudes"),
        "corners": len(found.corners),
        **_bounded("corner", law and law.corner_hz, "_hz"),
        **_bounded("corner_exponent", law and law.exponent),
        **_bounded("direct_slope", law and law.direct),
        **_bounded("inverse_slope", law and law.inverse),
        **_bounded("slope", law and law.slope),
        "supports": found.supports,
        "findings": found.findings,
        "warnings": warnings,
    }
    return cast(ScalingFigures, figures)


def _bounded(
    name: str, estimate: IntervalEstimate | None, unit: str = ""
) -> dict[str, float | None]:
    """A value without bounds means nothing, and is left out with them."""
    names = [f"{name}{end}{unit}" for end in ("", "_low", "_high")]
    if estimate is None or not np.isfinite(estimate).all():
        return dict.fromkeys(names)
    return {key: round(each, 3) for key, each in zip(names, estimate, strict=True)}
