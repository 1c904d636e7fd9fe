"""The facts that one message or note of an alert is made from."""

from dataclasses import dataclass

from pillan.alerts.facts.causes import BaseCause, Cause
from pillan.alerts.facts.notes import Note
from pillan.alerts.facts.velocity import Velocity


@dataclass(frozen=True)
class Statement:
    fact: Cause | Note
    """What there is to tell."""
    causes: tuple[Cause, ...] = ()
    """All that the alert holds from here on, the gravest first. Empty if they have not changed."""
    velocity: Velocity | None = None
    """The last dv/v, which news of LP events mentions."""
    late_s: int | None = None

    @property
    def cause(self) -> Cause | None:
        """The one that it tells of, or None for a note."""
        return self.fact if isinstance(self.fact, BaseCause) else None
