"""What makes one run of the tests like the next."""

import gc
import os

from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers


def seed_hypothesis():
    settings.register_profile(
        "seeded",
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("seeded")
    # Even so, it would mix in the constants of whichever modules earlier tests had imported.
    # It has no setting against that.
    providers.is_local_module_file = lambda _path: False


def seed_the_test_processes_hashes():
    """The commands that they start keep random hashes, so comparisons with those still tell."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        os.environ.pop("PYTHONHASHSEED", None)
    else:
        os.environ.setdefault("PYTHONHASHSEED", "0")


def collect_garbage_seldom():
    """At Python's own pace, it takes a tenth of the tests' time."""
    gc.set_threshold(30_000)


def shorten_collection_pauses():
    """Sweeping all that the tests have imported would halt their servers' threads for long."""
    gc.freeze()
