"""The job that fetches the weather."""

from functools import cached_property

from pillan.jobs.job import Batch, Job
from pillan.model.errors import PillanError
from pillan.settings.project import VolcanoSettings
from pillan.weather.feed import WeatherFeed


class WeatherJob(Job):
    name = "weather"

    @staticmethod
    def is_enabled(settings: VolcanoSettings) -> bool:
        return settings.weather.archive_url is not None

    def poll(self) -> None:
        self._feed.poll()

    def run(self, batch: Batch) -> None:
        try:
            with batch.reporter.task("Fetching weather", 1):
                self._feed.fetch(batch.span)
            if self._feed.lack:
                batch.reporter.warn(self._feed.lack)
        except PillanError as error:
            batch.reporter.warn(f"The weather is not up to date. {error}")

    @cached_property
    def _feed(self) -> WeatherFeed:
        return WeatherFeed(self.workspace.volcano, self.workspace.database, self.control.stop)
