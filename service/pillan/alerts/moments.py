"""What the rules of a shared alert are given."""

from dataclasses import dataclass

from pillan.alerts.calibration import BurstCalibration
from pillan.alerts.counts import CountedClasses, WindowCounts
from pillan.alerts.history import ALL_TIME, Found, History
from pillan.alerts.normal import Normals
from pillan.alerts.state import SharedAlert, State
from pillan.model.arrays import Integers
from pillan.settings.rules import RuleSettings

COUNTERS = {Found.DETECTOR: "detector", Found.CATALOGUE: "catalogue", Found.COUNTED: "counts"}
"""The sources of counts, which do not compare with each other, by their names in the state."""


@dataclass(frozen=True, eq=False)
class Moments:
    """A run of minutes to judge. A rule may use only what came before each of them."""

    times_ns: Integers
    history: History
    settings: RuleSettings
    state: State
    alert: SharedAlert | None
    """The alert that the rule shares, if it is open."""
    subjects: list[CountedClasses]
    """The sets of classes that count towards that alert, the widest last."""
    fits_ns: dict[Found, int]
    """For each source of counts that covers these minutes, when its rate models were fitted."""
    normals: Normals
    calibration: BurstCalibration

    def since_ns(self, rule: str) -> int:
        """Return when the rule last cleared. What came before has been alerted on."""
        return self.state.cleared_ns.get(rule, ALL_TIME.start_ns)

    def counts(self, subject: CountedClasses, counter: Found, rule: str) -> WindowCounts:
        return WindowCounts(subject, counter, self.history, self.times_ns, self.since_ns(rule))
