"""Read simulated catalogues of two sizes in each format, and QuakeML against ObsPy."""

import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pillan.formats.catalogue import read_catalogue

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


def _cpu_s(name: str, events: int, count: Callable[[Path], int]) -> float:
    head, entry, foot = _FORMATS[name]
    start = datetime(1985, 1, 1, tzinfo=UTC)
    entries = (entry(n, start + timedelta(seconds=35_017 * n)) for n in range(events))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_text(head + "".join(entries) + foot)
        began_s = time.process_time()
        found = count(path)
        spent_s = time.process_time() - began_s
    if found != events:
        raise RuntimeError(f"{name}: {found} of {events} events were read")
    return spent_s


def run() -> dict[str, float]:
    """`ratio` is ObsPy's time over pillan's. Each `growth` is the cost of ten times the events."""
    import obspy

    def ours(path: Path) -> int:
        return len(read_catalogue([path]).events)

    figures = {}
    for name in _FORMATS:
        small_s, large_s = _cpu_s(name, EVENTS // 10, ours), _cpu_s(name, EVENTS, ours)
        figures |= {f"{name}_s": round(large_s, 2), f"{name}_growth": round(large_s / small_s, 1)}
    peer_s = _cpu_s("quakeml", PEER_EVENTS, lambda path: len(obspy.read_events(path, "QUAKEML")))
    return figures | {"ratio": round(peer_s / _cpu_s("quakeml", PEER_EVENTS, ours), 1)}
