"""What is measured of each triggered event. The tables, listings and exports read this list.

Each is worked out, at one station, by the function of its name in `pillan.pipeline.measures`.
"""

from typing import NamedTuple


class Measure(NamedTuple):
    name: str
    """With its unit. It names the column and the field."""
    digits: str
    """The format to which it is rounded."""
    is_of_event: bool = True
    """Whether the event has it too, as the median over its sound stations. That needs a column."""

    def rounded(self, value: float | None) -> float | None:
        return None if value is None else float(format(value, self.digits))


MEASURES = [
    Measure("frequency_index", ".3f"),
    Measure("noise_rms_counts", ".4g", is_of_event=False),
]

EVENT_MEASURES = [each.name for each in MEASURES if each.is_of_event]
