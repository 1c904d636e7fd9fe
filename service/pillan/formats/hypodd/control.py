"""hypoDD.inp, in the form of version 1 or 2."""

from dataclasses import dataclass
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

from pillan.formats.hypodd.values import as_number, fields_of
from pillan.formats.textfile import bad_line, lines_of
from pillan.model.errors import InputError
from pillan.science.relocation.weighting import Stage, Weights

MAX_ROUNDS = 1000
_FILE_LINES = 9
_SPEEDS_KM_S, _RATIOS = (0.1, 15.0), (1.0, 10.0)
_END_OF_LIST = -9
_STRAIGHT_RAYS, _GRID = 5, 9


class Layers(NamedTuple):
    tops_km: list[float]
    vp_km_s: list[float]
    vs_km_s: list[float]


@dataclass(frozen=True)
class Control:
    version: int
    correlated: Path | None
    picked: Path | None
    events: Path
    stations: Path
    phases: str
    """P, S or PS."""
    max_distance_km: float
    """From a cluster to a station."""
    min_links: int
    pair_distance_km: tuple[float | None, float | None]
    max_gap_deg: float | None
    starts_at_centroid: bool
    is_svd: bool
    rejects_in_air: bool
    stages: list[Stage]
    """With hypoDD's DAMP as their damping."""
    layers: Layers
    cluster: int
    """0 for all."""
    event_ids: frozenset[int]


class _Lines:
    """The lines that are not remarks. A blank one counts only in the place of a file's name."""

    def __init__(self, path: Path) -> None:
        self.path, self._line = path, 0
        stripped = enumerate((each.strip(" \t\r\n\x1a\xa0") for each in lines_of(path)), start=1)
        lines = [(line, text) for line, text in stripped if not text.startswith("*")]
        first = next((at for at, (_, text) in enumerate(lines) if text), 0)
        self.version = 2 if lines and lines[first][1].lower().startswith("hypodd_2") else 1
        lines = lines[first + 1 :] if self.version == 2 else lines
        self.names = [text for _, text in takewhile(lambda e: len(_numbers(e[1])) < 2, lines)]
        self._rest = [each for each in reversed(lines[len(self.names) :]) if each[1]]

    def numbers(self, names: str, count: int | None = None) -> list[float]:
        """Read the next line, which holds `count` numbers or one for each of the `names`."""
        if not self._rest:
            raise InputError(f"{self.path} ends before the line of {names}.")
        self._line, text = self._rest.pop()
        found, wanted = _numbers(text), count or len(names.split())
        if len(found) < wanted:
            raise self.mistake(f"{wanted} numbers should stand here ({names}), not {len(found)}")
        return found

    def skip(self) -> None:
        del self._rest[-1:]

    def choice(self, value: float, name: str, allowed: range) -> int:
        if value not in allowed:
            raise self.mistake(f"{name} is {value:g}, and should be {allowed[0]} to {allowed[-1]}")
        return int(value)

    def mistake(self, cause: str) -> InputError:
        return bad_line(self.path, self._line, cause)

    def __bool__(self) -> bool:
        return bool(self._rest)


def _numbers(text: str) -> list[float]:
    values = takewhile(lambda each: each is not None, map(as_number, fields_of(text)))
    return [each for each in values if each is not None]


def read_control(path: Path, *, needs_model: bool = True) -> Control:
    """The files that it names are looked for from its own folder."""
    lines = _Lines(path)
    names, is_new = lines.names, lines.version == 2
    if len(names) < _FILE_LINES or any(names[_FILE_LINES:]) or not (names[2] and names[3]):
        raise InputError(
            f"{path} is not a hypoDD control file: that begins with {_FILE_LINES} lines of file "
            "names, of which the third names the events and the fourth the stations."
        )
    files = [path.parent / name.strip("'\"").replace("\\", "/") for name in names[:4]]
    data, phases, distance_km = lines.numbers("IDAT IPHA DIST")[:3]
    kinds = lines.choice(data, "IDAT", range(1, 4))
    phase_names = ("P", "S", "PS")[lines.choice(phases, "IPHA", range(1, 4)) - 1]
    for bit, name, what in ((1, names[0], "correlation"), (2, names[1], "catalogue")):
        if kinds & bit and not name:
            raise lines.mistake(f"IDAT asks for {what} times, and their file is not named")
    links = lines.numbers("OBSCC OBSCT MINDIST MAXDIST MAXGAP" if is_new else "OBSCC OBSCT")
    nearest, farthest, gap = map(_limit, links[2:5]) if is_new else (None, None, None)
    solving = lines.numbers("ISTART ISOLV IAQ NSET" if is_new else "ISTART ISOLV NSET")
    start = lines.choice(solving[0], "ISTART", range(1, 3))
    solver = lines.choice(solving[1], "ISOLV", range(1, 3))
    sets = lines.choice(solving[3 if is_new else 2], "NSET", range(1, MAX_ROUNDS))
    stages = [_stage(lines) for _ in range(sets)]
    if sum(each.rounds for each in stages) > MAX_ROUNDS:
        raise lines.mistake(f"the iterations add up to more than the limit of {MAX_ROUNDS:,}")
    model = int(lines.numbers("IMOD")[0]) if is_new else 0
    layers = _layers(lines, model) if needs_model or model != _GRID else _past_grid(lines)
    cluster = lines.choice(lines.numbers("CID")[0], "CID", range(10**6)) if lines else 0
    ids: set[int] = set()
    while lines:
        ids.update(int(each) for each in lines.numbers("ID") if each)
    return Control(
        version=lines.version,
        correlated=files[0] if kinds & 1 else None,
        picked=files[1] if kinds & 2 else None,
        events=files[2],
        stations=files[3],
        phases=phase_names,
        max_distance_km=distance_km,
        min_links=int(bool(kinds & 1) * links[0] + bool(kinds & 2) * links[1]),
        pair_distance_km=(nearest, farthest),
        max_gap_deg=gap,
        starts_at_centroid=start == 1,
        is_svd=solver == 1,
        rejects_in_air=not is_new or solving[2] != 0,
        stages=stages,
        layers=layers,
        cluster=cluster,
        event_ids=frozenset(ids),
    )


def _limit(value: float) -> float | None:
    """-9 and -999 switch a limit off."""
    return value if value > 0 else None


def _stage(lines: _Lines) -> Stage:
    values = lines.numbers("NITER WTCCP WTCCS WRCC WDCC WTCTP WTCTS WRCT WDCT DAMP")
    correlated, picked = (
        Weights(max(p, 0), max(s, 0), _limit(cutoff), _limit(reach_km))
        for p, s, cutoff, reach_km in (values[1:5], values[5:9])
    )
    rounds = lines.choice(values[0], "NITER", range(1, MAX_ROUNDS + 1))
    return Stage(rounds, correlated, picked, max(values[9], 0))


def _past_grid(lines: _Lines) -> Layers:
    lines.skip()
    lines.numbers("LAT_3D LON_3D ROT_3D")
    lines.numbers("IPHA NDIP ISKIP SCALE1 SCALE2 XFAC TLIM NITPB")
    return Layers([0.0], [], [])


def _layers(lines: _Lines, model: int) -> Layers:
    if model not in (0, 1, _STRAIGHT_RAYS):
        advice = ": give the 3-D model as a table, with --velocity-model" * (model == _GRID)
        raise lines.mistake(f"IMOD is {model}, and only 0, 1 and 5 can be read{advice}")
    count = None
    if model == 0:
        layers, ratio = lines.numbers("NLAY RATIO")[:2]
        count = lines.choice(layers, "NLAY", range(1, 1000))
        _check_range(lines, [ratio], "Vp/Vs", _RATIOS)
    tops_km = _list(lines, "TOP", count)
    if not tops_km or any(upper >= lower for upper, lower in pairwise(tops_km)):
        raise lines.mistake("each layer's top should be deeper than the one before")
    _check_range(lines, tops_km, "a layer's top in km", (-10.0, 800.0))
    vp_km_s = _list(lines, "VEL", len(tops_km))
    _check_range(lines, vp_km_s, "a velocity in km/s", _SPEEDS_KM_S)
    ratios = [ratio] * len(tops_km) if model == 0 else _list(lines, "RATIO", len(tops_km))
    _check_range(lines, ratios, "Vp/Vs", _RATIOS)
    kept = 1 if model == _STRAIGHT_RAYS else len(tops_km)
    vs_km_s = [vp / each for vp, each in zip(vp_km_s, ratios, strict=True)]
    return Layers(tops_km[:kept], vp_km_s[:kept], vs_km_s[:kept])


def _list(lines: _Lines, name: str, count: int | None) -> list[float]:
    values = lines.numbers(name, count)
    return values[:count] if count else list(takewhile(lambda each: each != _END_OF_LIST, values))


def _check_range(lines: _Lines, values: list[float], name: str, span: tuple[float, float]) -> None:
    for value in values:
        if not span[0] <= value <= span[1]:
            raise lines.mistake(f"{name} is {value:g}, and should be {span[0]:g} to {span[1]:g}")
