"""`pillan calibrate`: site factors and the magnitude line, from located earthquakes."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from pillan.jobs.reporter import Reporter
from pillan.magnitudes.estimates import by_station, log_source
from pillan.magnitudes.measuring import LEAD_NS, StationDistances, coda_levels, peaks
from pillan.magnitudes.storage import Law, Scale, SiteFactor
from pillan.model.arrays import Flags, Floats
from pillan.model.catalogue import CatalogueEvent
from pillan.model.channel import station_of
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import to_ns
from pillan.model.wording import counted, listed
from pillan.pipeline.workspace import Workspace
from pillan.science.description.distant import least_magnitude, travel_times_s
from pillan.science.magnitude.scale import fit_line, network_mean
from pillan.science.magnitude.sites import SiteFactors, site_factors
from pillan.settings.monitoring import names

MAX_EARTHQUAKES = 500
_LOCAL_KM = 20.0  # beyond this, rays leave the slow edifice
_USUAL_DEPTH_KM = 10.0


class _Seen(NamedTuple):
    """One earthquake, with an entry for each vertical channel."""

    magnitude: float | None
    distance_km: Floats
    peak: Floats
    coda: Floats


@dataclass(frozen=True)
class Calibration:
    channels: list[str]
    reference: str
    coda: SiteFactors
    sites: dict[str, SiteFactor]
    scale: Scale | None
    failure: str | None
    """Why there is no scale."""
    magnitudes: Floats
    log_sources: Floats
    """By earthquake and channel, with the site factors taken out."""
    distances_km: Floats
    is_used: Flags


def calibrate(
    workspace: Workspace, earthquakes: Sequence[CatalogueEvent], reporter: Reporter
) -> Calibration:
    rules, network = workspace.settings.magnitude, StationDistances(workspace)
    recorded = _recorded(workspace, network, earthquakes)
    channels = sorted({name for _, own in recorded for name in own})
    law, channels = _law(workspace, channels, recorded, reporter)
    seen = []
    for each, distances_km in reporter.each("Measuring earthquakes", recorded):
        seen.append(_measure(workspace, law, channels, each, distances_km))
    distances = np.array([each.distance_km for each in seen])
    if not any(np.isfinite(each.peak).any() or np.isfinite(each.coda).any() for each in seen):
        raise InputError(
            f"None of the {counted(len(seen), 'earthquake')} stands above the noise, and the "
            f"nearest lies {np.nanmin(distances):,.0f} km from a station: check their times, and "
            "that latitude and longitude are not swapped."
        )
    logs = log_source(law, np.array([each.peak for each in seen]), distances)
    reference = _reference(rules.reference_station, channels, seen)
    coda = site_factors([each.coda for each in seen], reference)
    direct = site_factors(list(10 ** logs[:, None]), reference)
    sites = _sites(workspace, law, channels, coda.factor, direct.factor)
    logs -= np.log10([sites[name].factor if name in sites else np.nan for name in channels])
    sizes = np.array([each.magnitude for each in seen], float)
    values = [
        by_station({c: v for c, v in zip(channels, row, strict=True) if v == v}) for row in logs
    ]
    has = np.isfinite(sizes) & np.array([len(each) >= rules.min_stations for each in values])
    means = np.array([network_mean(values[at]).value for at in np.flatnonzero(has)])
    are_local = _are_local([recorded[at][0] for at in np.flatnonzero(has)])
    try:
        line, is_used = fit_line(sizes[has], means, are_local=are_local)
        scale, failure = Scale(law=law, sites=sites, line=line, is_mean=True), None
    except InputError as error:
        scale, failure, is_used = None, str(error), np.zeros(has.sum(), bool)
    figures = sizes[has], logs[has], distances[has], is_used
    return Calibration(channels, channels[reference], coda, sites, scale, failure, *figures)


_Recorded = list[tuple[CatalogueEvent, dict[str, float]]]


def _recorded(
    workspace: Workspace, network: StationDistances, earthquakes: Sequence[CatalogueEvent]
) -> _Recorded:
    """Return the largest earthquakes that the archive holds, with the distance to each vertical."""
    found, archived, unseen_km = [], 0, []
    farthest_km = workspace.settings.magnitude.max_distance_km
    for each in sorted(earthquakes, key=lambda each: (-(each.magnitude or -9), each.time_ns)):
        if each.latitude is None or each.longitude is None or each.time_is_first_pick:
            continue
        minute = Span(each.time_ns, each.time_ns + to_ns(60))
        verticals = [name for name in network.channels(each.time_ns) if name.endswith("Z")]
        if not any(workspace.archive.read(name, minute) for name in verticals):
            continue
        archived += 1
        if own := network.distances_km(verticals, each.latitude, each.longitude, each.depth_km):
            km = min(own.values())
            # Whatever stood in the window of such an earthquake would pass for its coda.
            if km > farthest_km and (each.magnitude or 0) < least_magnitude(km):
                unseen_km.append(km)
            else:
                found.append((each, own))
        if len(found) == MAX_EARTHQUAKES:
            break
    if not archived:
        raise InputError(
            f"The archive has no waveforms of a located earthquake, of {len(earthquakes):,} "
            "given: name a catalogue, and run `pillan process` on its earthquakes' waveforms."
        )
    if unseen_km and not found:
        raise InputError(
            f"The earthquakes lie {min(unseen_km):,.0f} km or more from the stations, too far for "
            "their size: are latitude and longitude swapped?"
        )
    if not found:
        raise InputError(
            "No station with waveforms has coordinates: give them with `pillan import stations`."
        )
    return found


def _law(
    workspace: Workspace, channels: list[str], recorded: _Recorded, reporter: Reporter
) -> tuple[Law, list[str]]:
    """Work in m/s if enough channels have a response. In counts, a site factor holds the gain."""
    rules, responses = workspace.settings.magnitude, workspace.responses
    known = [
        name
        for name in channels
        if responses and any(responses.velocity_response(name, e.time_ns) for e, _ in recorded)
    ]
    needed = max(rules.min_stations, 2)
    if (count := len(set(map(station_of, channels)))) < needed:
        raise InputError(
            f"Calibration needs {needed} stations with coordinates and a vertical channel, and "
            f"the archive has {count}."
        )
    is_physical = len(set(map(station_of, known))) >= needed
    if is_physical and known != channels:
        reporter.warn(f"Left out for want of a response: {listed(sorted({*channels} - {*known}))}.")
    law = Law(
        band_hz=rules.band_hz,
        smoothing_s=rules.smoothing_s,
        frequency_hz=rules.frequency_hz or sqrt(rules.band_hz[0] * rules.band_hz[1]),
        q=rules.q,
        speed_km_s=rules.speed_km_s,
        unit="m/s" if is_physical else "counts",
        is_band_flat=True,
    )
    return law, known if is_physical else channels


def _are_local(earthquakes: Sequence[CatalogueEvent]) -> bool:
    """Whether most magnitudes are a kind of ML. One without a type is taken for it."""
    kinds = [(each.magnitude_type or "ML").upper() for each in earthquakes]
    return 2 * sum(each.startswith("ML") for each in kinds) > len(kinds)


def _arrivals_s(workspace: Workspace, distance_km: float, depth_km: float) -> tuple[float, float]:
    if distance_km > _LOCAL_KM:
        return travel_times_s(sqrt(max(distance_km**2 - depth_km**2, 0)), depth_km)
    location = workspace.settings.location
    return distance_km / location.vs_km_s / location.vp_vs, distance_km / location.vs_km_s


def _measure(
    workspace: Workspace,
    law: Law,
    channels: list[str],
    earthquake: CatalogueEvent,
    distances_km: dict[str, float],
) -> _Seen:
    rules, origin_ns = workspace.settings.magnitude, earthquake.time_ns
    depth_km = _USUAL_DEPTH_KM if earthquake.depth_km is None else earthquake.depth_km
    p_s = _arrivals_s(workspace, min(distances_km.values()), depth_km)[0]
    s_s = _arrivals_s(workspace, max(distances_km.values()), depth_km)[1]
    # Coda levels compare only at one time after the origin, so all wait for the farthest station.
    onset_ns, coda_ns = origin_ns + to_ns(0.85 * p_s), origin_ns + to_ns(rules.coda_start * s_s)
    signal = Span(onset_ns - LEAD_NS, origin_ns + to_ns(1.2 * s_s + rules.window_s))
    distance_km = np.array([distances_km.get(name, np.nan) for name in channels])
    peak = [
        peaks(workspace, name, signal, law).get("envelope") if km <= rules.max_distance_km else None
        for name, km in zip(channels, distance_km, strict=True)
    ]
    coda = [coda_levels(workspace, name, onset_ns, coda_ns, law.unit) for name in channels]
    return _Seen(earthquake.magnitude, distance_km, np.array(peak, float), np.column_stack(coda))


def _reference(name: str | None, channels: list[str], seen: list[_Seen]) -> int:
    codas = np.isfinite([each.coda for each in seen]).sum(axis=(0, 1))
    order = np.lexsort((-np.isfinite([each.peak for each in seen]).sum(axis=0), -codas)).tolist()
    for index in order:
        if name is None or names(name.upper(), channels[index]):
            return int(index)
    stations = listed(sorted(set(map(station_of, channels))))
    raise InputError(f"magnitude.reference_station is {name!r}, and should be one of {stations}.")


def _sites(
    workspace: Workspace, law: Law, channels: list[str], coda: Floats, direct: Floats
) -> dict[str, SiteFactor]:
    """A factor in the settings comes first, and then the coda's, and then the direct waves'.

    Each later kind is scaled to agree with those before it, whose reference may be another.
    """
    stations = workspace.volcano.stations if law.unit == "m/s" else ()
    given = [next((s.site_factor for s in stations if s.takes(name)), None) for name in channels]
    sites: dict[str, SiteFactor] = {}
    for by, factors in (("settings", np.array(given, float)), ("coda", coda), ("direct", direct)):
        own = {name: each for name, each in zip(channels, factors, strict=True) if each > 0}
        ratios = [sites[name].factor / each for name, each in own.items() if name in sites]
        level = float(np.median(ratios or 1))
        for name, each in own.items():
            sites.setdefault(name, SiteFactor(factor=float(f"{level * each:.4g}"), by=by))
    return sites
