"""Which of a feed's packets are dated truly, and so may enter the archive.

`Admission` routes each packet, and `FeedTime` knows the feed's present. Packets whose dates jump
form a `SuspectRun` in the `Quarantine`, until a `DateReview` has the evidence to decide on them.
"""

from pillan.runtime.admission.admission import Admission
from pillan.runtime.admission.findings import ClockFindings

__all__ = ["Admission", "ClockFindings"]
