"""How much a template correlates with mere noise, hour by hour."""

from dataclasses import dataclass, field

import numpy as np

from pillan.model.arrays import Singles

_FULL_HOUR_MIN_SAMPLES = 300
_MIN_SAMPLES = 30


@dataclass(slots=True)
class NoiseLevels:
    """Sampled correlations of each template, for the current UTC hour and the one before.

    Samples are scaled to a single channel, so the level stays true when channels drop out.
    """

    template_count: int
    samples_per_hour: int
    hours: dict[int, Singles] = field(default_factory=dict)
    _known: dict[tuple[int, int], float | None] = field(default_factory=dict)

    def record(self, first_sample: int, samples: Singles) -> None:
        """Store templates-by-samples values, the first numbered `first_sample` since 1970."""
        while samples.shape[1]:
            hour, position = divmod(first_sample, self.samples_per_hour)
            part = samples[:, : self.samples_per_hour - position]
            stored = self._hour(hour)[:, position : position + part.shape[1]]
            np.copyto(stored, part, where=~np.isnan(part))
            first_sample, samples = first_sample + part.shape[1], samples[:, part.shape[1] :]

    def forget_before(self, sample: int) -> None:
        """Drop the hours that no detection from `sample` on will need."""
        oldest = sample // self.samples_per_hour - 1
        for hour in [hour for hour in self.hours if hour < oldest]:
            del self.hours[hour]
            self._known.clear()

    def mad(self, template: int, sample: int) -> float | None:
        """Return the median absolute deviation that applies at `sample`, if it can be known.

        It is that of the previous hour, or of all data so far if that hour holds little.
        """
        hour, position = divmod(sample, self.samples_per_hour)
        if (template, hour) not in self._known:
            previous = self._values(template, hour - 1, self.samples_per_hour)
            enough = len(previous) >= _FULL_HOUR_MIN_SAMPLES
            self._known[template, hour] = _mad(previous) if enough else None
        if (known := self._known[template, hour]) is not None:
            return known
        previous = self._values(template, hour - 1, self.samples_per_hour)
        so_far = np.concatenate([previous, self._values(template, hour, position)])
        return _mad(so_far) if len(so_far) >= _MIN_SAMPLES else None

    def joined(self, keep: list[int], other: "NoiseLevels") -> "NoiseLevels":
        """Return the levels of the templates in `keep`, followed by those of `other`."""
        hours = {
            hour: np.concatenate([self._hour(hour)[keep], other._hour(hour)])
            for hour in self.hours.keys() | other.hours.keys()
        }
        return NoiseLevels(len(keep) + other.template_count, self.samples_per_hour, hours)

    def _hour(self, hour: int) -> Singles:
        if hour not in self.hours:
            shape = (self.template_count, self.samples_per_hour)
            self.hours[hour] = np.full(shape, np.nan, dtype=np.float32)
        return self.hours[hour]

    def _values(self, template: int, hour: int, stop: int) -> Singles:
        if hour not in self.hours:
            return np.empty(0, dtype=np.float32)
        values: Singles = self.hours[hour][template, :stop]
        return values[~np.isnan(values)]


def _mad(values: Singles) -> float:
    return float(np.median(np.abs(values - np.median(values))))
