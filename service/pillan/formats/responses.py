"""Instruments' responses from StationXML.

They are evaluated here, and not by ObsPy, for three reasons. Its evalresp refuses a channel that
has a sensitivity and no stages. It costs each worker process 1 s and 110 MB to load. And its reader
holds the whole file as a tree, with no limit: 740 MB for a 50 MB inventory, against 120 MB here.
"""

import re
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from pillan.formats import xmlfile
from pillan.formats.response_stages import Shape, Turn, read_stage
from pillan.formats.textfile import quoted
from pillan.model.arrays import Floats
from pillan.model.errors import InputError

_UNITS_PER_METRE = {"": 1.0, "c": 1e2, "m": 1e3, "u": 1e6, "µ": 1e6, "μ": 1e6, "n": 1e9}
_GROUND_MOTION = re.compile(r"([cmuµμn]?)m(?:eters?|etres?)?(/s(2|/s)?)?")


@dataclass(frozen=True, slots=True, eq=False)
class _Epoch:
    start_ns: int
    end_ns: int
    scale: float
    derivative: int
    """What the sensor takes in: -1 for displacement, 0 for velocity, 1 for acceleration."""
    shapes: tuple[Shape, ...]
    polarity: float
    turns: tuple[Turn, ...]
    angles_deg: tuple[float | None, float | None]

    def response(self, hz: Floats) -> np.ndarray:
        gain = self.scale * (2j * np.pi * hz) ** self.derivative
        return np.asarray(gain * np.prod([shape(hz) for shape in self.shapes], axis=0))

    def waveform_response(self, hz: Floats) -> np.ndarray:
        radians = sum(turn(hz) for turn in self.turns)
        return np.asarray(self.polarity * np.exp(1j * radians) * self.response(hz))


class Responses:
    """The responses in one StationXML file, which is read once.

    The stages give the shape, and the overall sensitivity (or, without one, the stages' gains)
    the level, so that a mistyped normalisation factor, which evalresp follows, does no harm.
    A channel with a sensitivity and no stages is taken as flat in its own unit.
    """

    def __init__(self, path: Path) -> None:
        if xmlfile.root_name(path) != "FDSNStationXML":
            raise InputError(f"{path} is not StationXML, so it gives no responses.")
        self._epochs: dict[str, list[_Epoch]] = {}
        self.checksum = 0
        """Of the channels alone, so two downloads of the same metadata agree."""
        for station, network in xmlfile.records(path, "Station"):
            for channel in station.iterfind("Channel"):
                codes = (network.get("code"), station.get("code"))
                codes_below = (channel.get("locationCode"), channel.get("code"))
                name = ".".join((c or "").strip(" -") for c in codes + codes_below).upper()
                try:
                    epoch = _read_epoch(channel)
                except InputError as error:
                    cause = InputError(f"in the response of {quoted(name)}, {error}")
                    raise xmlfile.bad_record(path, station, cause) from None
                if epoch:
                    self._epochs.setdefault(name, []).append(epoch)
                    text = f"{name} {epoch.start_ns} {epoch.end_ns} {' '.join(channel.itertext())}"
                    self.checksum = zlib.crc32(" ".join(text.split()).encode(), self.checksum)
        for epochs in self._epochs.values():
            epochs.sort(key=lambda epoch: -epoch.start_ns)  # the newer wins where two overlap

    def velocity_gain(self, channel: str, time_ns: int, frequencies_hz: ArrayLike) -> Floats | None:
        """Return counts per m/s at each frequency, or None if the response then is unknown.

        The array is shared between calls, and so is read-only. At 0 Hz it is all but zero.
        """
        epoch = self._epoch(channel, time_ns)
        packed_hz = np.asarray(frequencies_hz, dtype=np.float64).tobytes()
        return _gain(epoch, packed_hz) if epoch else None

    def velocity_response(self, channel: str, time_ns: int) -> Shape | None:
        """Return the complex gain as a function of frequency: the same one throughout an epoch.

        Its phase is that of the poles and zeros alone, as in every stored noise correlation.
        """
        epoch = self._epoch(channel, time_ns)
        return epoch.response if epoch else None

    def waveform_response(self, channel: str, time_ns: int) -> Shape | None:
        """Return the same with the polarity and the filters' delays, for fitting waveforms."""
        epoch = self._epoch(channel, time_ns)
        return epoch.waveform_response if epoch else None

    def angles_deg(self, channel: str, time_ns: int) -> tuple[float | None, float | None]:
        """Return the azimuth and the dip of a channel that has a response."""
        epoch = self._epoch(channel, time_ns)
        return epoch.angles_deg if epoch else (None, None)

    def _epoch(self, channel: str, time_ns: int) -> _Epoch | None:
        epochs = self._epochs.get(channel, ())
        return next((each for each in epochs if each.start_ns <= time_ns < each.end_ns), None)


@lru_cache(maxsize=512)
def _gain(epoch: _Epoch, packed_hz: bytes) -> Floats:
    frequencies_hz = np.abs(np.frombuffer(packed_hz))
    # Just beside 0 Hz, a zero at the origin and an integration cancel as they do in the limit.
    frequencies_hz = np.maximum(frequencies_hz, 1e-12)
    gain: Floats = np.abs(epoch.response(frequencies_hz))
    gain.flags.writeable = False
    return gain


def _read_epoch(channel: Element) -> _Epoch | None:
    """Return None unless the response is a linear one from ground motion to counts."""
    stages = channel.findall("Response/Stage")
    overall = channel.find("Response/InstrumentSensitivity")
    unit = xmlfile.text_in(channel, "Response/InstrumentSensitivity/InputUnits/Name")
    unit = unit or xmlfile.text_in(channel, "Response/Stage/*/InputUnits/Name")
    motion = _GROUND_MOTION.fullmatch(re.sub(r"[\s*^()]|(?<=s)ec(?:ond)?", "", unit.lower()))
    if not motion or channel.find("Response/Stage/Polynomial") is not None:
        return None
    filters = [read_stage(stage) for stage in stages]
    shapes = [each.shape for each in filters]
    scale = _scale(overall, shapes)
    if scale is None and stages:
        gains = [_scale(s.find("StageGain"), [h]) for s, h in zip(stages, shapes, strict=True)]
        scale = float(np.prod([gain or 0.0 for gain in gains]))
    if not scale:
        return None
    return _Epoch(
        *xmlfile.epoch_of(channel),
        scale * _UNITS_PER_METRE[motion[1]],
        1 if motion[3] else 0 if motion[2] else -1,
        tuple(shape for shape in shapes if shape),
        _polarity(channel),
        tuple(each.turn for each in filters if each.turn),
        (xmlfile.number_in(channel, "Azimuth"), xmlfile.number_in(channel, "Dip")),
    )


def _scale(gain: Element | None, shapes: list[Shape | None]) -> float | None:
    """Return the factor that brings `shapes` to a stated gain at its stated frequency."""
    if gain is None or not (value := xmlfile.number_in(gain, "Value")):
        return None
    at_hz = np.array([xmlfile.number_in(gain, "Frequency") or 0.0])
    with np.errstate(all="ignore"):
        level = float(np.prod([np.abs(shape(at_hz)) for shape in shapes if shape]))
    return abs(value) / level if 0 < level < np.inf else None


def _polarity(channel: Element) -> float:
    """A negative gain marks reversed wiring. A negative A0 goes with some sensors' zeros."""

    def sign(children: str) -> float:
        values = (xmlfile.number_in(each, ".") for each in channel.iterfind(f"Response/{children}"))
        return float(np.prod([np.sign(each) for each in values if each]))

    wiring = min(sign("Stage/StageGain/Value"), sign("InstrumentSensitivity/Value"))
    return wiring * sign("Stage/PolesZeros/NormalizationFactor")
