"""The wheel, built from the source distribution and run away from the checkout.

It borrows this environment's dependencies. `make check-install` installs them anew.
"""

import os
import re
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import httpx
import pytest
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import sthelens
from tests.support.commands import Pillan

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
FAMILY_SCRIPT = """
import pillan

project = pillan.open_project("st-helens")
family = project.families().nlargest(1, "size")["id"].item()
events, stack = project.events(family=family), project.stack(family)
project.plot.events(family=family).savefig("family.svg")
print(pillan.__file__, len(events.set_index("time")), len(stack.traces))
"""


def files_under(folder):
    found = (each for each in folder.rglob("*") if each.is_file())
    return {each.relative_to(folder) for each in found if "__pycache__" not in each.parts}


def pins():
    lines = (ROOT / "deploy/constraints.txt").read_text().splitlines()
    found = [Requirement(line) for line in lines if line[:1].isalnum()]
    in_force = (each for each in found if not each.marker or each.marker.evaluate())
    return {canonicalize_name(each.name): next(iter(each.specifier)).version for each in in_force}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder that the wheel is unpacked in."""
    folder = tmp_path_factory.mktemp("package")
    (sdist,) = SdistBuilder(str(ROOT)).build(directory=str(folder))
    with tarfile.open(sdist) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder / "source")
    (source,) = (folder / "source").iterdir()
    (wheel,) = WheelBuilder(str(source)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_has_every_file_of_the_package_and_every_migration(site):
    migrations = {"store/alembic" / each for each in files_under(ROOT / "alembic")}
    assert (files_under(ROOT / "service/pillan") | migrations) - files_under(
        site / "pillan"
    ) == set()
    assert list(site.glob("pillan-*.dist-info/licenses/LICENSE"))


def test_the_wheel_gives_examples_makes_a_database_and_serves_the_dashboard(site, tmp_path):
    installed = Pillan(tmp_path / "installed")
    installed.environment["PYTHONPATH"] = str(site)
    where = subprocess.check_output(
        [sys.executable, "-c", "import pillan; print(pillan.__file__)"],
        env=os.environ | installed.environment,
        text=True,
    )
    assert Path(where.strip()).is_relative_to(site)
    with installed.start("examples", "given", fresh=True) as examples:
        assert examples.process.wait(90) == 0, examples.output
    in_checkout = Pillan(tmp_path / "checkout")
    in_checkout("examples", "given")
    given = files_under(installed.folder / "given")
    assert given == files_under(in_checkout.folder / "given") > {Path("deploy/constraints.txt")}
    assert "exists already" in in_checkout.refusal("examples", "given")
    settings = "given/config/minimal.toml"
    with (
        installed.start(
            "run", "--role", "web", "--port", 0, "--config", settings, fresh=True
        ) as service,
        httpx.Client(base_url=service.url, timeout=60) as client,
    ):
        linked = re.findall(r'(?:src|href)="/?(static/[^"]+)"', client.get("/").text)
        assert {Path(each).suffix for each in linked} >= {".js", ".css"}
        assert {client.get(each).status_code for each in linked} == {200}
        assert client.get("/api/v1/events").json()["items"] == []


def test_a_short_script_takes_a_family_from_the_wheel(site, tmp_path):
    sthelens.processed(tmp_path / "st-helens")
    (tmp_path / "family.py").write_text(FAMILY_SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(site)}
    said = subprocess.check_output([sys.executable, "family.py"], cwd=tmp_path, env=environment)
    where, events, traces = said.decode().split()
    assert Path(where).is_relative_to(site)
    assert (int(events) > 30, int(traces)) == (True, 8)
    assert "</svg>" in (tmp_path / "family.svg").read_text()


def test_every_dependency_has_a_pin_that_it_allows():
    pinned = pins()
    for each in map(Requirement, PROJECT["dependencies"]):
        version = pinned.get(canonicalize_name(each.name))
        assert version, f"{each.name} has no pin: run `make pins`"
        assert version in each.specifier, f"{each} is pinned at {version}: run `make pins`"


def test_the_package_imports_nothing_that_only_the_tests_install():
    statement = re.compile(r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?$)", re.M)
    sources = (each.read_text() for each in (ROOT / "service").rglob("*.py"))
    imported = {a or b for source in sources for a, b in statement.findall(source)}
    outside = imported - sys.stdlib_module_names - {"pillan"}
    providers, pinned = packages_distributions(), pins()
    assert "obspy" in outside
    assert [
        name
        for name in sorted(outside)
        if not any(canonicalize_name(each) in pinned for each in providers.get(name, ()))
    ] == []
