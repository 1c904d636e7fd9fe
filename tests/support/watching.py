"""A volcano's live rules on a database that is written as detection would write it."""

import json
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pillan.alerts.alert import Change
from pillan.alerts.delivery.dispatcher import Dispatcher
from pillan.alerts.delivery.receivers import distinct_receivers
from pillan.alerts.live import LiveRules
from pillan.alerts.queries import alert_detail
from pillan.alerts.storage import AlertStore
from pillan.model.alert_level import Level
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS, parse_time
from pillan.pipeline.recording import DETECTOR
from pillan.store import tables
from pillan.store.rule_states import live_time
from pillan.store.span_sets import SpanSet
from pillan.store.tables.alerts import outbox
from tests.support.alert_examples import rate_transition

START_NS = parse_time("2015-03-01")
NOBODY = "http://127.0.0.1:9/never-called"
TWO_VOLCANOES = """stations = [{ id = "VC.LAV" }]
[volcanoes.lascar]
name = "Láscar"
stations = [{ id = "VC.LAS" }]
"""


def hours(start_h, end_h, origin_ns=START_NS):
    return Span(origin_ns + round(start_h * HOUR_NS), origin_ns + round(end_h * HOUR_NS))


def evenly(span, per_hour):
    step_ns = round(HOUR_NS / per_hour)
    return np.arange(span.start_ns + step_ns // 2, span.end_ns, step_ns)


class Watch:
    """The project of the `pillan` fixture, with a wall clock that a test can set."""

    def __init__(self, pillan, settings=""):
        self.pillan, self.now_ns, self._stepped_ns = pillan, None, 0
        Path(pillan.folder, "pillan.toml").write_text(
            f'[volcanoes.llaima]\nname = "Llaima"\nsimulated = true\n{settings}'
        )
        self.database = pillan.database()
        self.restart()

    def restart(self, **settings):
        self.volcano = self.pillan.set(**settings).project.volcanoes[0]
        self.rules = LiveRules(self.database, self.volcano, self.clock_ns)

    def tell(self, *receivers, **settings):
        self.restart(alerts__receivers=json.dumps(receivers), **settings)

    def clock_ns(self):
        return self.now_ns or time.time_ns()

    def steady_ns(self):
        return self.clock_ns() - self._stepped_ns

    def step_clock(self, step_ns):
        """Set the wall clock, with no time passing."""
        self.now_ns, self._stepped_ns = self.clock_ns() + step_ns, self._stepped_ns + step_ns

    def detect(self, span, times_ns=(), *, live=True, exposed=True, **columns):
        event = {"volcano": "llaima", "event_class": "LP", "triggered": True, "matched": False}
        event |= dict.fromkeys(("catalogued", "single_station", "withdrawn"), False) | columns
        with self.database.write("llaima") as connection:
            if rows := [event | {"time": int(each)} for each in times_ns]:
                connection.execute(tables.events.insert(), rows)
            if exposed:
                SpanSet(connection, tables.exposure, volcano="llaima", source=DETECTOR).add([span])
            if live:
                live_time(connection, "llaima").add([span])

    def judge(self):
        while self.rules.run():
            pass

    def live(self, span, per_hour=None, **options):
        self.detect(span, evenly(span, per_hour) if per_hour else (), **options)
        self.judge()

    def announce(self, change=Change.OPENED, level=Level.ADVISORY, rule="lp-rate"):
        """Record a transition as the rules would, and return its alert's id."""
        transition = rate_transition(change, START_NS, level, rule)
        with self.database.write("llaima") as connection:
            return AlertStore(connection, self.volcano, self.clock_ns(), START_NS).record(
                transition
            )

    def alerts(self, *options):
        return self.pillan.rows("alerts", *options)

    def detail(self, alert_id=1):
        with self.database.read() as connection:
            return alert_detail(connection, alert_id)

    def queued(self, receiver=None):
        """Return the bodies in the outbox."""
        with self.database.read() as connection:
            rows = connection.execute(outbox.select().order_by(outbox.c.id))
            return [json.loads(row.body) for row in rows if receiver in (None, row.receiver)]

    @contextmanager
    def delivering(self):
        stop = threading.Event()
        threads = [
            threading.Thread(target=Dispatcher(self.database, each).run, args=(stop,))
            for each in distinct_receivers(self.pillan.project.volcanoes)
        ]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            stop.set()
            for thread in threads:
                thread.join()


@contextmanager
def watching(pillan, database_url=None, settings=""):
    if database_url:
        pillan.set(database__url=database_url)
    watch = Watch(pillan, settings)
    with watch.database:
        yield watch
