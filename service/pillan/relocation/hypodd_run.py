"""The run that a hypoDD control file describes."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pillan.formats.hypodd.control import Control
from pillan.formats.hypodd.data import read_origins, read_sites, read_times
from pillan.formats.velocity_models import read_velocity_model
from pillan.jobs.reporter import Reporter
from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.errors import InputError
from pillan.model.wording import counted
from pillan.relocation.case import PHASES, Geometry, RelocationResult, solved
from pillan.science.location.frame import LocalFrame
from pillan.science.location.travel_times import TravelTimes
from pillan.science.location.velocity import LayeredModel, UniformModel, VelocityModel
from pillan.science.relocation.differences import Differences, clusters
from pillan.science.relocation.double_difference import RelocationPlan
from pillan.science.relocation.normal_equations import Centring, Hold
from pillan.science.relocation.pairs import widest_gaps_deg

MAX_ERROR_KM = 5.0
_SVD_DAMPING = 1e-6
_SAMPLED_TIMES = 2000
_WORST_TIME_RATIO = 1.5


def run_control(
    control: Control,
    reporter: Reporter,
    *,
    ignore_elevations: bool = False,
    velocity_model: Path | None = None,
) -> RelocationResult:
    origins, sites = read_origins(control.events), read_sites(control.stations)
    if control.event_ids:
        origins = [each for each in origins if each.id in control.event_ids]
        if not origins:
            raise InputError(f"{control.events} has none of the ids that the control file lists.")
    if ignore_elevations or control.version == 1:
        sites = [each._replace(elevation_m=0.0) for each in sites]
    frame = LocalFrame.around([e.latitude for e in origins], [e.longitude for e in origins])
    model = read_velocity_model(velocity_model, frame) if velocity_model else _model(control)
    geometry = Geometry(frame, origins, sites, TravelTimes(model))
    data, first_travel_s, notes = _read_data(control, geometry)
    kept, cluster = _selected(control, geometry, data)
    data, first_travel_s = data.where(kept), first_travel_s[kept]
    notes += _check_times(control, geometry, data, first_travel_s)
    for note in notes:
        reporter.warn(note)
    start_km = geometry.start_km
    if control.starts_at_centroid:
        start_km = np.where(cluster[:, None] > 0, start_km - Centring(cluster)(start_km), start_km)
    outcome = solved(
        geometry, data, first_travel_s, _plan(control, geometry, data), reporter, start_km
    )
    for event in np.flatnonzero((cluster > 0) & (cluster != (control.cluster or cluster))):
        outcome.result.rejected[event] = (
            f"it is in cluster {cluster[event]}, and CID asks for cluster {control.cluster}"
        )
    return outcome


def _model(control: Control) -> VelocityModel:
    tops_km, vp_km_s, vs_km_s = map(tuple, control.layers)
    if len(tops_km) == 1:
        return UniformModel(vp_km_s[0], vs_km_s[0])
    return LayeredModel(tops_km, vp_km_s, vs_km_s)


def _read_data(control: Control, geometry: Geometry) -> tuple[Differences, Floats, list[str]]:
    parts, travels_s = [], []
    notes: list[str] = []
    for path, correlated in ((control.correlated, True), (control.picked, False)):
        if path is None:
            continue
        data, travel_s, left_out = read_times(
            path,
            geometry.origins,
            geometry.sites,
            correlated=correlated,
            needs_correction=control.picked is not None,
        )
        parts.append(data)
        travels_s.append(np.zeros(data.size) if correlated else travel_s)
        notes += (
            f"{path.name}: left out {counted(count, 'time')} {why}."
            for why, count in left_out.items()
        )
    data = Differences.joined(parts)
    if not data.size:
        raise InputError(" ".join(["There is no differential time to use.", *notes]))
    return data, np.concatenate(travels_s), notes


def _selected(control: Control, geometry: Geometry, data: Differences) -> tuple[Flags, Integers]:
    """Return the entries that the control file admits, and each event's cluster."""
    events_km, sites_km = geometry.start_km[:, :2], geometry.sites_km[:, :2]
    (pairs, pair_of), station = data.pairs(), data.slot // 2
    from_centre_km = np.linalg.norm(sites_km - np.median(events_km, axis=0), axis=1)
    kept = (from_centre_km <= control.max_distance_km)[station]
    if not kept.any():
        raise InputError(
            f"The nearest station is {from_centre_km[station].min():,.0f} km from the events, and "
            f"DIST is {control.max_distance_km:g} km: are latitude and longitude swapped, or is "
            "a sign missing?"
        )
    kept &= np.array([each in control.phases for each in PHASES])[data.slot % 2]
    nearest_km, farthest_km = control.pair_distance_km
    if nearest_km or farthest_km or control.max_gap_deg:
        east, north = (sites_km[station] - events_km[pairs].mean(axis=1)[pair_of]).T
        distance_km = np.hypot(east, north)
        kept &= (distance_km >= (nearest_km or 0)) & (distance_km <= (farthest_km or np.inf))
        gaps_deg = widest_gaps_deg(pair_of[kept], np.degrees(np.arctan2(east, north))[kept])
        kept[kept] = gaps_deg <= (control.max_gap_deg or 360)
    links = np.bincount(pair_of, kept, len(pairs))
    cluster = clusters(pairs[links >= max(control.min_links, 1)], len(events_km))
    own = cluster[data.first]
    kept &= (own > 0) & (own == cluster[data.second]) & (own == (control.cluster or own))
    return kept, cluster


def _check_times(
    control: Control, geometry: Geometry, data: Differences, first_travel_s: Floats
) -> list[str]:
    """Differences alone would fit a wrong model or map, and give a pattern of the wrong size."""
    picked = np.flatnonzero(~data.correlated & (first_travel_s > 0))
    if not len(picked):
        return []
    sample = picked[:: len(picked) // _SAMPLED_TIMES + 1]
    seen_s = first_travel_s[sample]

    def modelled_s(within: Geometry) -> Floats:
        times_s, slots = np.empty(len(sample)), data.slot[sample]
        for slot in np.unique(slots):
            sources_km = within.start_km[data.first[sample][slots == slot]]
            at = within.sites_km[slot // 2]
            times_s[slots == slot] = within.times.times_s(PHASES[slot % 2], sources_km, at)
        return times_s

    expected_s = modelled_s(geometry)
    ratio = float(np.median(expected_s / seen_s))
    if not 1 / _WORST_TIME_RATIO < ratio < _WORST_TIME_RATIO:
        raise InputError(
            f"The model's travel times are {ratio:.2f} times those in {control.picked}: check the "
            "velocities, and that latitude and longitude are not swapped."
        )
    if not any(each.elevation_m for each in geometry.sites):
        return []
    level = replace(geometry, sites=[each._replace(elevation_m=0.0) for each in geometry.sites])
    listed_s, level_s = (np.std(each - seen_s) for each in (expected_s, modelled_s(level)))
    if level_s > 0.7 * listed_s:
        return []
    return [
        f"The picks fit stations at 0 m to {level_s:.3f} s, and at their listed elevations to "
        f"{listed_s:.3f} s: try --ignore-elevations."
    ]


def _plan(control: Control, geometry: Geometry, data: Differences) -> RelocationPlan:
    # hypoDD scales each column to a length of √entries before LSQR adds DAMP.
    stages = [
        each._replace(
            damping=_SVD_DAMPING if control.is_svd else each.damping**2 / max(data.size, 1)
        )
        for each in control.stages
    ]
    top_km = min(control.layers.tops_km[0], float(geometry.sites_km[:, 2].min()))
    return RelocationPlan(
        stages,
        hold=Hold.MEAN if control.is_svd else Hold.NOTHING,
        ground_km=partial(_level, top_km),
        reject_in_air=control.rejects_in_air,
        max_error_km=MAX_ERROR_KM,
    )


def _level(depth_km: float, positions_km: Floats) -> Floats:
    return np.full(len(positions_km), depth_km)
