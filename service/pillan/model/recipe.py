"""The band and sample rate of a stack or template. Those that differ cannot be compared."""

from typing import NamedTuple


class Recipe(NamedTuple):
    low_hz: float
    high_hz: float
    rate_hz: int

    def __str__(self) -> str:
        return f"{self.low_hz:g}-{self.high_hz:g} Hz at {self.rate_hz} Hz"

    @classmethod
    def parse(cls, text: str) -> "Recipe":
        band, _, _, rate, _ = text.split()
        low, _, high = band.rpartition("-")
        return cls(float(low), float(high), int(rate))
