"""Import simulated catalogues of two sizes in each format, and read QuakeML against ObsPy."""

import io
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from pillan.cli.main import run as run_command
from pillan.formats.catalogue.reader import read_catalogue

EVENTS = 35_000
PEER_EVENTS = 1_000


def _table(number: int, when: datetime) -> str:
    return f"{number},{when.isoformat()},LP,-38.7{number % 90:02},-71.730,1.5,0.8\n"


def _hypodd(number: int, when: datetime) -> str:
    origin = f"# {when:%Y %m %d %H %M %S}.00 -38.7 -71.73 1.5 0.8 0 0 0 {number}\n"
    return origin + "VVLLA 1.25 1.0 P\nVVLLA 2.25 0.5 S\n"


def _nordic(number: int, when: datetime) -> str:
    origin = f" {when:%Y %m%d %H%M %S}.0 LV-38.700 -71.730  1.5  OVD  4 0.1 0.8COVD"
    picks = "".join(f" LLA  HZ I{phase}       {when:%H%M %S}.75\n" for phase in "PS")
    return f"{origin:79}1\n{' VOLC MAIN lp':79}3\n{picks}\n"


def _quakeml(number: int, when: datetime) -> str:
    values = {"time": when.isoformat(), "latitude": -38.7, "longitude": -71.73, "depth": 1500}
    origin = "".join(f"<{name}><value>{value}</value></{name}>" for name, value in values.items())
    return (
        f'<event publicID="smi:local/e{number}"><type>earthquake</type>'
        f'<origin publicID="smi:local/o{number}">{origin}</origin>'
        f'<magnitude publicID="smi:local/m{number}"><mag><value>0.8</value></mag></magnitude>'
        "</event>\n"
    )


_FORMATS = {
    "table": ("id,time,type,latitude,longitude,depth_km,ml\n", _table, ""),
    "hypodd": ("", _hypodd, ""),
    "nordic": ("", _nordic, ""),
    "quakeml": (
        '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2"><eventParameters publicID="smi:local/c">',
        _quakeml,
        "</eventParameters></q:quakeml>",
    ),
}


@contextmanager
def _catalogue(name: str, events: int) -> Iterator[Path]:
    """Give a file of that format in a folder of its own. 35,000 events span 39 years."""
    head, entry, foot = _FORMATS[name]
    start = datetime(1985, 1, 1, tzinfo=UTC)
    entries = (entry(n, start + timedelta(seconds=35_017 * n)) for n in range(events))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_text(head + "".join(entries) + foot)
        yield path


def _cpu_s(work: Callable[[], object]) -> float:
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


def _pillan(*arguments: object) -> str:
    with redirect_stdout(io.StringIO()) as output:
        if run_command([str(each) for each in arguments]):
            raise RuntimeError(f"pillan {arguments[0]} failed")
    return output.getvalue()


def _import_s(name: str, events: int, expected: Sequence[str] = ("new",)) -> list[float]:
    """Time the whole command, into a new SQLite database, once for each of `expected`."""
    with _catalogue(name, events) as path:
        _pillan("init", path.parent, "--name", "Simulated")

        def load(word: str) -> None:
            report = _pillan("import", "catalogue", path, "--config", path.parent)
            if f": {events:,} {word}." not in report:
                raise RuntimeError(f"{name}: {report}")

        return [_cpu_s(partial(load, word)) for word in expected]


def run() -> dict[str, float]:
    """Each time is of reading, storing and running the alert rules over the result.

    Each `growth` is the cost of ten times the events. `ratio` is of reading QuakeML alone:
    ObsPy's time over pillan's, each the best of three.
    """
    import obspy

    _import_s("table", 100)  # loads the modules
    figures = {}
    for name in _FORMATS:
        twice = ("new", "already stored")[: 1 + (name == "table")]
        [small_s], (large_s, *again_s) = (
            _import_s(name, EVENTS // 10),
            _import_s(name, EVENTS, twice),
        )
        figures |= {f"{name}_s": round(large_s, 1), f"{name}_growth": round(large_s / small_s, 1)}
        figures |= {f"{name}_again_s": round(each, 1) for each in again_s}
    with _catalogue("quakeml", PEER_EVENTS) as path:
        readers = (lambda: obspy.read_events(path, "QUAKEML"), lambda: read_catalogue([path]))
        peer_s, own_s = (min(_cpu_s(read) for _ in range(3)) for read in readers)
    return figures | {"ratio": round(peer_s / own_s, 1)}
