"""A simulated volcano with something for every part of a bulletin, written into the tables."""

import json
import re
from html.parser import HTMLParser

import numpy as np
import rasterio

from pillan.dvv.storage import pair_id
from pillan.dvv.tables import dvv_values
from pillan.model.noise import NETWORK
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, parse_time
from pillan.store import tables
from pillan.store.progress import move_cursor
from pillan.store.provenance import provenance_id
from pillan.store.span_sets import SpanSet
from pillan.store.tables import alerts as alert_tables
from pillan.store.tables import amplitudes as amplitude_tables
from pillan.store.tables.history import weather
from pillan.store.tables.review import edits
from tests.support.located import SUMMIT, llaima

WEEK = Span(parse_time("2021-03-08"), parse_time("2021-03-15"))
"""Week 10. It has the swarm, and the weeks before it are calm."""
RECORD = Span(WEEK.start_ns - 70 * DAY_NS, WEEK.end_ns + 2 * HOUR_NS)
SWARM_NS = WEEK.start_ns + 2 * DAY_NS
NAME = "Kīlauea ʻŌhiʻa Þórðarhyrna Rukapillañ ṉ <i>$x^{$"  # noqa: RUF001
MARKUP = '<script>alert(1)</script><img src="x.png"/> &lt;b&gt; $\\nosuch{$'
CHANNEL = "XX.$^{$..HHZ"
"""No feed would give it. As mathematics it cannot be parsed."""


def project_with_a_swarm(pillan):
    llaima(pillan)
    _write_ground(pillan.folder)
    pillan.set(location__dem="dem.tif", location__glaciers="ice.json")
    pillan.set(volcanoes__llaima__name=NAME, volcanoes__llaima__simulated="true")
    pillan.set(volcanoes__llaima__timezone="America/Santiago", volcanoes__llaima__stations="[]")
    with pillan.database() as database, database.write("llaima") as connection:
        made = {"volcano": "llaima", "provenance_id": provenance_id(connection, {})}
        for table, rows in _rows(pair_id(connection, "llaima", NETWORK)):
            own = {key: each for key, each in made.items() if key in table.c}
            connection.execute(table.insert(), [own | row for row in rows])
        record(connection, "llaima", RECORD)
    return pillan


def record(connection, volcano_id, span):
    SpanSet(connection, tables.exposure, volcano=volcano_id, source="detector").add([span])
    move_cursor(connection, volcano_id, span.end_ns)


def _rows(network_id):
    days_ns, end_ns = range(RECORD.start_ns, WEEK.end_ns, DAY_NS), WEEK.end_ns
    lives = [(RECORD.start_ns + HOUR_NS, None), (RECORD.start_ns, None), (SWARM_NS, MARKUP)]
    yield tables.families, [{"first_time": t, "last_time": end_ns, "label": n} for t, n in lives]
    # Family 1 has two events every day, family 2 wakes, and family 3 is the swarm.
    found = [_event(day + h * HOUR_NS, "LP", 1) for day in days_ns for h in (1, 13)]
    found += [_event(day + 7 * HOUR_NS, "VT", None, 1.0, 4.0) for day in days_ns]
    found += [_event(time_ns, "LP", 2) for time_ns in (RECORD.start_ns, SWARM_NS - MINUTE_NS)]
    swarm = [SWARM_NS + k * 5 * MINUTE_NS + 1000 for k in range(60)]
    found += [_event(t, "LP", 3, 1.0, 15.0 if k < 5 else 0.5) for k, t in enumerate(swarm)]
    found += [_event(t + MINUTE_NS, "LP", 3, triggered=False, matched=True) for t in swarm[:9]]
    found += [_event(SWARM_NS + DAY_NS, "VT", None, 3.0, 6.0), _event(SWARM_NS, "noise", None, 5.0)]
    yield tables.events, [*found, _event(SWARM_NS, "VT", None, 6.0, withdrawn=True)]
    # As if it had been stored without the facts of its messages.
    causes = [{"kind": "recorded", "rule": "lp-rate", "observed": 60, "expected": None}]
    said = {"observed": 60, "message": "The later message.", "level": "critical", "causes": causes}
    life = {"rule": "lp-rate", "opened": SWARM_NS, "closed": end_ns + HOUR_NS}
    yield alert_tables.alerts, [said | life | {"provisional": False, "historical": False}]
    first = {"change": "opened", "time": SWARM_NS, "level": "warning", "message": "The first."}
    later = said | {"change": "escalated", "time": end_ns + MINUTE_NS}
    told = [said | each | {"alert_id": 1, "recorded": end_ns} for each in (first, later)]
    yield alert_tables.alert_transitions, told
    fall = [-0.6 * (day >= WEEK.start_ns) + 0.01 * (k % 3) for k, day in enumerate(days_ns)]
    sound = {"pair_id": network_id, "error_percent": 0.02, "accepted": True, "flags": ""}
    yield (
        dvv_values,
        [sound | {"day": d, "dvv_percent": v} for d, v in zip(days_ns, fall, strict=True)],
    )
    hours_ns = range(*WEEK, HOUR_NS)
    mild = {"station": MARKUP, "temperature_c": 9.0, "precipitation_mm": 0.2, "modelled": True}
    yield weather, [mild | {"time": t, "start_time": t, "end_time": t + HOUR_NS} for t in hours_ns]
    minute = {"channel": CHANNEL, "clean_s": 60, "clipped_s": 0, "rsam_counts": 40}
    yield amplitude_tables.amplitudes, [minute | {"time": each} for each in hours_ns]
    raised = {"ratio": 6.0, "stations": 4, "strongest": CHANNEL}
    yield (
        amplitude_tables.tremor_minutes,
        [raised | {"time": SWARM_NS + k * MINUTE_NS} for k in range(45)],
    )
    held = [(RECORD.start_ns + DAY_NS // 2, WEEK.start_ns), (SWARM_NS, end_ns)]
    yield tables.coverage, [{"channel": CHANNEL, "start_time": a, "end_time": b} for a, b in held]
    note = {"author": "<b>Ñanku</b>", "action": "note", "former": {}, "new": {}, "events": 0}
    written = [(MARKUP, None), ("Line of a long note.\n" * 150, None), ("Undone.", end_ns)]
    about = {"time": end_ns + DAY_NS, "family_id": 3}
    yield edits, [note | about | {"note": text, "undone": undone} for text, undone in written]


def _event(time_ns, name, family, magnitude=None, depth_km=None, **others):
    flags = dict.fromkeys(("matched", "catalogued", "single_station", "withdrawn"), False)
    latitude, longitude = (None, None) if depth_km is None else np.add(SUMMIT, 0.005).tolist()
    place = {"latitude": latitude, "longitude": longitude, "depth_km": depth_km}
    own = {"time": time_ns, "event_class": name, "family_id": family, "magnitude": magnitude}
    return flags | {"triggered": True} | own | place | others


def _write_ground(folder):
    (latitude, longitude), cell_deg = SUMMIT, 0.005
    north, east = np.mgrid[-20:20, -20:20]
    corner = longitude - 20 * cell_deg, latitude + 20 * cell_deg
    transform = rasterio.Affine(cell_deg, 0, corner[0], 0, -cell_deg, corner[1])
    layout = {"count": 1, "dtype": "float32", "crs": "EPSG:4326", "transform": transform}
    with rasterio.open(folder / "dem.tif", "w", "GTiff", 40, 40, **layout) as file:
        file.write((3100 - 80 * np.hypot(north, east)).astype(np.float32), 1)
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    rings = [(size * square + (longitude, latitude)).tolist() for size in (0.012, 0.004)]
    (folder / "ice.json").write_text(json.dumps({"type": "Polygon", "coordinates": rings}))


class Page(HTMLParser):
    """What a browser would make of a bulletin."""

    def __init__(self, path):
        super().__init__()
        self.tags, self._pieces = [], []
        self.feed(path.read_text())
        self.text = one_line(" ".join(self._pieces))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self._pieces.append(data)


def one_line(text):
    return re.sub(r"\s+", " ", text)
