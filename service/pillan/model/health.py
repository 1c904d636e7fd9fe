"""What can be wrong with a channel."""

from enum import StrEnum


class Fault(StrEnum):
    """The gravest first."""

    MISSING = "missing"
    """Other channels have data, and it has none."""
    FLAT = "flat"
    """It holds one value. Those samples are masked as they come."""
    DEAD = "dead"
    """It moves, but only by the digitiser's own noise."""
    NOISY = "noisy"
    CLOCK = "clock"
    GLITCHY = "glitchy"
    CLIPPING = "clipping"


DISABLING = (Fault.DEAD, Fault.NOISY)
"""The faults that take a channel out of detection."""
