"""The fork server imports this, and so does the slow part of a start once for all its commands."""

import gc
import io
from contextlib import redirect_stdout
from importlib import import_module

_LONGEST_POLL_S = 3.0
_MODULES = (
    *("pillan.cli.serving", "pillan.runtime.service", "pillan.web.app"),
    *("alembic.command", "httpx", "obspy", "psycopg", "scipy.signal"),
    *("sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.sqlite"),
)


def _preload():
    import numpy as np

    from pillan.cli.main import run
    from pillan.science.detection.screening import screen

    for name in _MODULES:
        import_module(name)
    screen(np.zeros(100), 100.0)  # Numba imports most of itself for its first kernel
    with redirect_stdout(io.StringIO()):
        run(["--version"])  # builds the commands


def _poll_sooner():
    """Tests wait for these jobs, but for none of the rarer ones."""
    from pillan.runtime.job_list import JOBS

    for job in JOBS:
        if job.period_s < 60:
            job.period_s = min(job.period_s, _LONGEST_POLL_S)


gc.disable()
_preload()
_poll_sooner()
gc.freeze()  # or each child would sweep all of it, and so copy its pages
gc.enable()
