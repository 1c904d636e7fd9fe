"""Every job of a volcano. `pillan process`, `pillan jobs` and the scheduler all read this list."""

from pillan.alerts.job import EditsJob, MetadataJob, RulesJob, WallClockJob
from pillan.backfill.job import BackfillJob
from pillan.bulletin.job import BulletinJob
from pillan.dvv.job import DvvJob
from pillan.jobs.clock_job import ClockJob
from pillan.jobs.detection_job import DetectionJob
from pillan.jobs.families.job import DenseSwarmJob, FamilyJob
from pillan.jobs.job import Job, JobControl
from pillan.jobs.templates.job import ScanJob, TemplateReviewJob
from pillan.location.job import LocationJob
from pillan.magnitudes.job import MagnitudeJob
from pillan.pipeline.workspace import Workspace
from pillan.relocation.job import RelocationJob
from pillan.weather.job import WeatherJob

# The commands run them in this order, so each comes after those whose results it needs.
JOBS: list[type[Job]] = [
    BackfillJob,
    TemplateReviewJob,
    DetectionJob,
    FamilyJob,
    DenseSwarmJob,
    ScanJob,
    ClockJob,
    LocationJob,
    RelocationJob,
    MagnitudeJob,
    DvvJob,
    WeatherJob,
    MetadataJob,
    EditsJob,
    RulesJob,
    WallClockJob,
    BulletinJob,
]


def jobs_of(workspace: Workspace, control: JobControl | None = None) -> list[Job]:
    """Return those that the volcano's settings turn on."""
    return [each(workspace, control) for each in JOBS if each.is_enabled(workspace.settings)]
