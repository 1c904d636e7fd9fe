import pytest

from pillan.bulletin import pictures
from pillan.bulletin.document import Picture
from tests.support.bulletins import project_with_a_swarm
from tests.support.commands import Pillan


@pytest.fixture(scope="package")
def swarm(tmp_path_factory):
    return project_with_a_swarm(Pillan(tmp_path_factory.mktemp("swarm")))


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built but not rendered, which takes most of a bulletin's time."""
    monkeypatch.setattr(pictures, "picture", lambda _, caption: Picture(b"", caption))
