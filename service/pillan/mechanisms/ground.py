"""An event's ground motion from the archive, and why a channel gives none."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from sqlalchemy import select

from pillan.formats.responses import Responses
from pillan.magnitudes.storage import read_scale
from pillan.magnitudes.tables import magnitude_scales
from pillan.model.channel import station_of
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, to_ns
from pillan.model.wording import listed
from pillan.pipeline.health import usable_traces
from pillan.pipeline.traces import Trace
from pillan.pipeline.workspace import Workspace
from pillan.science.health.clipping import is_clipped
from pillan.science.source.greens.library import Library
from pillan.science.source.records import (
    MARGIN_S,
    Motion,
    Passband,
    Records,
    parallel_channels,
    stated_direction,
)
from pillan.store.tables import provenance

_ACCELEROMETER = "N"


class GroundMotion(NamedTuple):
    records: Records
    left_out: Mapping[str, list[str]]
    """Channels, by the reason."""

    @property
    def omissions(self) -> str:
        return "; ".join(f"{listed(names)} ({why})" for why, names in self.left_out.items())


def responses_of(workspace: Workspace) -> Responses:
    if workspace.responses is None:
        raise InputError(
            "A moment tensor needs ground motion, and without the instruments' responses the "
            "records are in counts: give StationXML to `pillan import stations`."
        )
    return workspace.responses


def weight_of(workspace: Workspace, channel: str) -> float:
    given = {k.upper(): each for k, each in (workspace.settings.inversion.weights or {}).items()}
    return next((given[each] for each in names_of(channel) if each in given), 1.0)


def names_of(channel: str) -> tuple[str, str, str]:
    """Return what a user may call it: NET.STA.LOC.CHA, NET.STA or STA."""
    return channel, station_of(channel), channel.split(".")[1]


def read_motion(
    workspace: Workspace, library: Library, time_ns: int, without: Collection[str] = ()
) -> GroundMotion:
    settings = workspace.settings.inversion
    passband = Passband(settings.band_hz, settings.window_s)
    start_ns = time_ns - to_ns(settings.before_s)
    # A lower band rings for longer.
    margin_s = max(MARGIN_S, 2 / settings.band_hz[0])
    span = Span(start_ns - to_ns(margin_s), start_ns + to_ns(settings.window_s + margin_s))
    wanted = [
        name
        for name in workspace.channels(span)
        if weight_of(workspace, name) > 0 and not set(names_of(name)) & set(without)
    ]
    traces = {each.channel: each for each in usable_traces(workspace, span, wanted)}
    motions: dict[str, Motion] = {}
    left_out = defaultdict(list)
    for name in sorted(wanted, key=lambda each: (each[-2] == _ACCELEROMETER, each)):
        if library.station_for(name) is None:
            found: Motion | str = "no Green's functions"
        else:
            found = _motion(responses_of(workspace), traces.get(name), passband, start_ns)
        if isinstance(found, str):
            left_out[found].append(name)
        else:
            motions[name] = found
    for name in parallel_channels(motions):
        left_out["one sensor's components cannot be parallel"].append(name)
        del motions[name]
    # A second sensor on one axis is no new evidence of the mechanism.
    firsts = {(station_of(name), each.direction): name for name, each in reversed(motions.items())}
    kept = {name: motions[name] for name in sorted(firsts.values())}
    return GroundMotion(Records(passband, kept, start_ns), left_out)


def _motion(
    responses: Responses, trace: Trace | None, passband: Passband, start_ns: int
) -> Motion | str:
    if trace is None or not np.isfinite(trace.samples).all():
        return "a gap or a fault"
    if (response := responses.waveform_response(trace.channel, start_ns)) is None:
        return "no response"
    if is_clipped(trace.samples):
        return "clipped"
    if passband.band_hz[1] > 0.45 * trace.grid.rate_hz:
        return "sampled too slowly"
    direction = stated_direction(trace.channel, *responses.angles_deg(trace.channel, start_ns))
    if direction is None:
        return "no orientation"
    lead_s = (start_ns - trace.grid.time_ns(trace.first)) / SECOND_NS
    spectrum = passband.displacement(trace.samples, trace.grid.rate_hz, lead_s, response)
    return Motion(spectrum, direction)


def calibrated_factors(workspace: Workspace) -> tuple[dict[str, float], str | None]:
    """Return the coda's site factors by station, or else why those that exist are not used."""
    query = select(provenance.c.settings).join(magnitude_scales).filter_by(volcano=workspace.id)
    with workspace.database.read() as connection:
        scale, made_with = read_scale(connection, workspace.id), connection.scalar(query)
    sites = scale.sites.items() if scale and scale.law.unit == "m/s" else ()
    factors = {station_of(name): each.factor for name, each in sites if each.by == "coda"}
    if not (scale and factors):
        return {}, None
    low, high = (made_with or {}).get("magnitude", {}).get("coda_band_hz") or scale.law.band_hz
    band_hz = workspace.settings.inversion.band_hz
    if band_hz[0] <= np.sqrt(low * high) <= band_hz[1]:
        return factors, None
    return {}, (
        f"The calibrated site factors are for {low:g} to {high:g} Hz, and are not used: set "
        "magnitude.coda_band_hz to this band, and run `pillan calibrate`."
    )
