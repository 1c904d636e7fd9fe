"""What a cycle of the rate can be asked for."""

from enum import StrEnum


class Cycle(StrEnum):
    DAY = "day"
    YEAR = "year"


class Witness(StrEnum):
    """Who counted the events."""

    DETECTOR = "detector"
    CATALOGUE = "catalogue"
    COUNTS = "counts"
