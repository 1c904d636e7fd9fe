"""The fork server imports this, and so does the slow part of a start once for all its commands."""

import gc
import threading
from importlib import import_module
from tempfile import TemporaryDirectory

_LONGEST_POLL_S = 3.0
_MODULES = ("pillan.cli.serving", "pillan.runtime.service", "pillan.web.app", "psycopg")


def _rehearse():
    """Processing two events loads Numba's kernels and the late imports, and compiles the SQL."""
    from tests.support import compiled_sql
    from tests.support.commands import Pillan
    from tests.support.templates import volcano_with, write_files

    for name in _MODULES:
        import_module(name)
    compiled_sql.share_between_engines()
    with TemporaryDirectory() as folder:
        pillan = Pillan(folder)
        pillan("init", "--name", "Llaima")
        pillan("process", write_files(pillan, volcano_with((120, 0, 20), (150, 0, 20)), 0, 190))
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join(5)  # a fork would copy its locks


def _poll_sooner():
    """Tests wait for these jobs, but for none of the rarer ones."""
    from pillan.runtime.job_list import JOBS

    for job in JOBS:
        if job.period_s < 60:
            job.period_s = min(job.period_s, _LONGEST_POLL_S)


gc.disable()
_rehearse()
_poll_sooner()
gc.freeze()  # or each child would sweep all of it, and so copy its pages
gc.enable()
