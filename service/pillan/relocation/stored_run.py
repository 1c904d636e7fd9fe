"""Double difference on a volcano's stored events."""

from collections.abc import Callable

import numpy as np

from pillan.jobs.reporter import Reporter
from pillan.location.earth import station_points
from pillan.location.site import Site
from pillan.model.arrays import Floats
from pillan.model.errors import InputError
from pillan.pipeline.workspace import Workspace
from pillan.relocation.case import Geometry, RelocationResult, solved
from pillan.relocation.correlating import waveform_differences
from pillan.relocation.observations import Observations, gather
from pillan.relocation.storage import Chosen, Moved, read_candidates, store_relocations
from pillan.science.location.search import Volume
from pillan.science.relocation.differences import Differences
from pillan.science.relocation.double_difference import RelocationPlan
from pillan.science.relocation.pairs import neighbour_pairs, pick_differences
from pillan.science.relocation.weighting import Stage, Weights
from pillan.settings.magnitude import RelocationSettings
from pillan.store.provenance import provenance_id

MAX_EVENTS = 100_000
_POOR_FIT_S = 0.25


def relocate_stored(
    workspace: Workspace, chosen: Chosen, reporter: Reporter, *, correlate: bool = True
) -> tuple[RelocationResult, dict[int, tuple[int, str]]]:
    """Return the outcome, and by id the time and the reason of each event that took no part."""
    settings = workspace.settings.relocation
    with workspace.database.read() as connection:
        candidates = read_candidates(connection, workspace.id, chosen, MAX_EVENTS)
    if not candidates:
        raise InputError("There is no event to relocate.")
    evidence, left_out = gather(workspace.volcano, candidates)
    geometry = evidence.geometry
    ground_km = _ground(workspace, geometry)
    _check_model(evidence, reporter)
    pairs = neighbour_pairs(
        geometry.start_km,
        evidence.pick_weights > 0,
        settings.pick_reach_km,
        settings.neighbours,
        settings.min_observations,
    )
    parts = [pick_differences(evidence.arrival_s, evidence.pick_weights, pairs)]
    if correlate:
        parts.append(waveform_differences(workspace, evidence, reporter))
    data = Differences.joined(parts)
    del parts
    plan = RelocationPlan(
        _stages(settings),
        ground_km=ground_km,
        resamples=settings.resamples,
        max_error_km=settings.max_error_km,
    )
    outcome = solved(geometry, data, evidence.arrival_s[data.first, data.slot], plan, reporter)
    for index, each in enumerate(geometry.origins):
        if each.id in left_out:
            outcome.result.rejected[index] = left_out.pop(each.id)
    return outcome, {e.id: (e.time_ns, left_out[e.id]) for e in candidates if e.id in left_out}


def _check_model(evidence: Observations, reporter: Reporter) -> None:
    """The errors come from differences, which a wrong model fits almost as well."""
    geometry = evidence.geometry
    misfits_s = np.abs(evidence.arrival_s - geometry.travel_s)[evidence.pick_weights > 0]
    if len(misfits_s) and (usual_s := np.median(misfits_s)) > _POOR_FIT_S:
        reporter.warn(
            f"The picks miss the velocity model ({geometry.times.model}) by a median of "
            f"{usual_s:.2f} s. The errors do not allow for that: set location.velocity_model."
        )


def _stages(settings: RelocationSettings) -> list[Stage]:
    """Picks set the large pattern, and then lags, which are ten times as exact, take over."""
    damping = settings.damping
    # A weight has all but gone at three quarters of its reach, so that lies beyond the pairs'.
    picks_km, lags_km = 1.5 * settings.pick_reach_km, 1.5 * settings.correlation_reach_km
    return [
        Stage(2, Weights(0.3, 0.3), Weights(1, 0.5), 10 * damping),
        Stage(3, Weights(0.3, 0.3, 10, lags_km), Weights(1, 0.5, 10, picks_km), damping),
        Stage(5, Weights(1, 1, 7, lags_km), Weights(0.1, 0.05, 7, picks_km), damping),
    ]


def _ground(workspace: Workspace, geometry: Geometry) -> Callable[[Floats], Floats]:
    volcano, frame = workspace.volcano, geometry.frame
    site = Site(volcano, frame, station_points(volcano, frame))
    return Volume(site.radius_km, site.top_km, np.inf, site.relief).ground_km


def store_outcome(workspace: Workspace, chosen: Chosen, outcome: RelocationResult) -> int:
    """Store the new locations in one transaction. Returns how many an analyst's overrides."""
    moved = [
        Moved(each.id, each.time_ns, *each[2:5], *outcome.errors_km(index), int(cluster))
        for index, each in enumerate(outcome.moved)
        if (cluster := outcome.result.cluster[index])
    ]
    recorded = workspace.settings.model_dump(mode="json", include={"relocation"})
    recorded["velocity_model"] = str(outcome.geometry.times.model)
    with workspace.database.write(workspace.id) as connection:
        made_by = provenance_id(connection, recorded)
        return store_relocations(connection, workspace.id, chosen, moved, made_by)
