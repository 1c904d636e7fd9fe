import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

pytest.register_assert_rewrite("tests.support")

from tests.support import compiled_sql, repeatable, running_order  # noqa: E402
from tests.support.commands import Pillan  # noqa: E402
from tests.support.made_once import share_with_child_processes  # noqa: E402
from tests.support.postgres import Cluster  # noqa: E402
from tests.support.replayed_migrations import replayed_migrations  # noqa: E402, F401

repeatable.collect_garbage_seldom()
repeatable.seed_hypothesis()
compiled_sql.share_between_engines()
share_with_child_processes()
Pillan.forks = True


@pytest.fixture(scope="session")
def postgres():
    cluster = Cluster()
    yield cluster
    cluster.remove()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/pillan.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def pillan(tmp_path):
    """The command, in an empty folder."""
    return Pillan(tmp_path / "project")


def pytest_configure(config):
    if config.getoption("numprocesses", None) or hasattr(config, "workerinput"):
        repeatable.seed_the_test_processes_hashes()


def pytest_collection_finish():
    repeatable.shorten_collection_pauses()


def pytest_collection_modifyitems(items):
    running_order.sort(items, Path(__file__).parent)
