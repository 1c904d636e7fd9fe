"""Every job of a volcano. `pillan process`, `pillan jobs` and the scheduler all read this list."""

from pkgutil import resolve_name

from pillan.jobs.job import Job, JobControl
from pillan.pipeline.workspace import Workspace

# The commands run them in this order, so each comes after those whose results it needs.
_NAMES = [
    "pillan.backfill.job:BackfillJob",
    "pillan.jobs.templates.job:TemplateReviewJob",
    "pillan.jobs.detection_job:DetectionJob",
    "pillan.jobs.families.job:FamilyJob",
    "pillan.jobs.families.job:DenseSwarmJob",
    "pillan.jobs.templates.job:ScanJob",
    "pillan.jobs.clock_job:ClockJob",
    "pillan.location.job:LocationJob",
    "pillan.relocation.job:RelocationJob",
    "pillan.magnitudes.job:MagnitudeJob",
    "pillan.dvv.job:DvvJob",
    "pillan.weather.job:WeatherJob",
    "pillan.alerts.job:MetadataJob",
    "pillan.alerts.job:EditsJob",
    "pillan.alerts.job:RulesJob",
    "pillan.alerts.job:WallClockJob",
    "pillan.bulletin.job:BulletinJob",
]
JOBS: list[type[Job]] = [resolve_name(each) for each in _NAMES]


def jobs_of(workspace: Workspace, control: JobControl | None = None) -> list[Job]:
    """Return those that the volcano's settings turn on."""
    return [each(workspace, control) for each in JOBS if each.is_enabled(workspace.settings)]
