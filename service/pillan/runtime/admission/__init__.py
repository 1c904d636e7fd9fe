"""Which of a feed's packets are dated truly, and so may enter the archive."""

from pillan.runtime.admission.admission import Admission
from pillan.runtime.admission.findings import ClockFindings

__all__ = ["Admission", "ClockFindings"]
