"""Which of a feed's packets are dated truly, and so may enter the archive."""

from pillan.monitor.admission.admission import Admission
from pillan.monitor.admission.findings import Findings

__all__ = ["Admission", "Findings"]
