import pytest
import structlog

import pillan as package
from tests.support import sthelens


@pytest.fixture(autouse=True)
def _logs_as_in_a_new_program():
    former = structlog.get_config() if structlog.is_configured() else None
    structlog.reset_defaults()
    yield
    structlog.reset_defaults()
    if former:
        structlog.configure(**former)


@pytest.fixture(scope="module")
def commands(tmp_path_factory):
    return sthelens.processed(tmp_path_factory.mktemp("st-helens"))


@pytest.fixture
def project(commands):
    with package.open_project(commands.folder) as opened:
        yield opened


@pytest.fixture
def empty(pillan):
    pillan("init", "--name", "Llaima")
    with package.open_project(str(pillan.folder / "pillan.toml")) as opened:
        yield opened
