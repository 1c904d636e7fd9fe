"""`pillan process` and `pillan jobs`: stored data through the pipeline, then the jobs."""

from collections.abc import Sequence

from pillan.alerts.historical import store_historical_alerts
from pillan.dvv.correlating import run_noise_jobs
from pillan.jobs.clocks import check_clocks
from pillan.jobs.detecting import detect
from pillan.jobs.families.consolidation import consolidate_due
from pillan.jobs.families.dense_swarms import found_swarm_families
from pillan.jobs.pools import ALONE, Pool
from pillan.jobs.reporter import Reporter
from pillan.jobs.templates.review import review_templates
from pillan.jobs.templates.scanning import due_ns, due_scans, scan_due
from pillan.location.locating import locate_due
from pillan.magnitudes.job import give_magnitudes
from pillan.model.channel import station_of
from pillan.model.errors import PillanError
from pillan.model.spans import Span, clip, hull, merge, subtract
from pillan.model.time import DAY_NS, ceil_to, floor_to
from pillan.pipeline.clock_outages import delayed
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.workspace import Workspace
from pillan.settings.advice import too_few_stations
from pillan.store.history_revision import mark_history_changed
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables import coverage
from pillan.weather.job import WeatherFeed, wants_weather


def process_archived(
    workspace: Workspace, spans: Sequence[Span], reporter: Reporter, pool: Pool = ALONE
) -> int:
    """Process what is new in `spans`, and run the jobs. Returns the nanoseconds processed.

    Data that was processed with other settings, or by another version, counts as new.
    """
    whole = hull(spans)
    stations = {station_of(channel) for span in spans for channel in workspace.channels(span)}
    if advice := too_few_stations(workspace.volcano, len(stations)):
        reporter.warn(advice)
    tracker = FamilyTracker(workspace, also_scan=whole)
    review_templates(workspace, tracker, reporter, whole)
    was_interrupted = bool(due_scans(workspace, whole))
    processed_ns = detect(workspace, tracker, spans, reporter, pool, with_these_settings=True)
    _run_jobs(workspace, tracker, whole, ALWAYS, reporter, pool)
    if processed_ns or was_interrupted:
        with workspace.database.write(workspace.id) as connection:
            mark_history_changed(connection, workspace.id)
    return processed_ns


def run_jobs(workspace: Workspace, window: Span, reporter: Reporter, pool: Pool = ALONE) -> None:
    """Do now all that is due in `window`, a part day included."""
    if wants_weather(workspace.volcano):
        _fetch_weather(workspace, window, reporter)
    tracker = FamilyTracker(workspace)
    review_templates(workspace, tracker, reporter)
    passed = Span(ALWAYS.start_ns, workspace.progress().cursor_ns or ALWAYS.start_ns)
    days = [Span(day_ns, day_ns + DAY_NS) for day_ns in workspace.archive.days()]
    spans = clip(clip(days, window), passed)
    detect(workspace, tracker, spans, reporter, pool, with_these_settings=False)
    _run_jobs(workspace, tracker, window, window, reporter, pool)


def _fetch_weather(workspace: Workspace, window: Span, reporter: Reporter) -> None:
    feed = WeatherFeed(workspace.volcano, workspace.database)
    try:
        with reporter.task("Fetching weather", 1):
            feed.fetch(window)
        if feed.lack:
            reporter.warn(feed.lack)
    except PillanError as error:
        reporter.warn(f"The weather is not up to date. {error}")


def _run_jobs(
    workspace: Workspace,
    tracker: FamilyTracker,
    span: Span,
    scans_within: Span,
    reporter: Reporter,
    pool: Pool,
) -> None:
    _match(workspace, tracker, span, scans_within, reporter, pool)
    with reporter.task("Checking clocks", 1) as advance:
        outdated = _check_clocks(workspace, span, pool.if_asked_for())
        advance(1)
    if outdated:
        detect(workspace, tracker, outdated, reporter, pool, with_these_settings=False)
        _match(workspace, tracker, span, scans_within, reporter, pool)
    locate_due(workspace, span, reporter, pool)
    give_magnitudes(workspace, scans_within, reporter, pool)
    run_noise_jobs(workspace, span, reporter, pool)
    with reporter.task("Running the alert rules", 1) as advance:
        store_historical_alerts(workspace.database, workspace.volcano)
        advance(1)


def _match(
    workspace: Workspace,
    tracker: FamilyTracker,
    span: Span,
    scans_within: Span,
    reporter: Reporter,
    pool: Pool,
) -> None:
    days = Span(floor_to(span.start_ns, DAY_NS), ceil_to(span.end_ns, DAY_NS))
    with reporter.task("Consolidating families", 1) as advance:
        consolidate_due(workspace, tracker, days, pool.if_asked_for())
        found_swarm_families(workspace, tracker, days)
        advance(1)
    to_scan_ns = due_ns(workspace, scans_within)
    with reporter.task("Matching templates", to_scan_ns) as advance:
        scan_due(workspace, scans_within, advance, pool=pool.for_data(to_scan_ns))


def _check_clocks(workspace: Workspace, span: Span, pool: Pool) -> list[Span]:
    """Return what must be detected again, since a station that was in it is out, or the reverse."""
    archived_days = workspace.archive.days() or [0]
    inside = Span(
        max(span.start_ns, archived_days[0]), min(span.end_ns, archived_days[-1] + DAY_NS)
    )
    before = workspace.faults(inside)
    check_clocks(workspace, span, pool)
    after, outdated = workspace.faults(inside), []
    with workspace.database.write(workspace.id) as connection:
        for channel, fault in {*before, *after}:
            old, new = (each.get((channel, fault), []) for each in (before, after))
            seen = SpanSet(connection, coverage, volcano=workspace.id, channel=channel)
            for changed in clip(delayed([*subtract(old, new), *subtract(new, old)]), inside):
                seen.remove(changed)
                outdated.append(changed)
    return merge(outdated)
