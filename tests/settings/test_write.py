import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.settings.load import parse_project
from pillan.settings.write import defaults_text, project_text, reference_markdown, volcano_id_for
from pillan.simulate.llaima import STATIONS, SUMMIT


def read(text):
    return parse_project(text, Path("/project/pillan.toml"), {})


def test_what_is_given_comes_back():
    text = project_text(
        "Llaima", STATIONS, ["127.0.0.1:7"], SUMMIT, Path("a b/c.xml"), "America/Santiago"
    )
    volcano = read(text).volcano("llaima")
    settings = volcano.settings
    assert (volcano.stations, settings.summit) == (STATIONS, SUMMIT)
    assert settings.inventory == Path("/project/a b/c.xml")
    assert (settings.seedlink.servers, settings.timezone) == (("127.0.0.1:7",), "America/Santiago")


@given(st.text(min_size=1, max_size=200))
def test_any_name_stays_text(name):
    assert read(project_text(name)).volcano().settings.name == name


def test_each_commented_default_is_the_default():
    text = (
        defaults_text().replace("volcanoes.ID", "volcanoes.v").replace("#name =", 'name = "V"', 1)
    )
    spelt_out, count = re.subn(r"(?m)^#(\w+ = .+)$", r"\1", text)
    assert count > 30
    assert read(spelt_out) == read(text) == read('volcanoes.v.name = "V"')


def test_a_new_file_is_short_and_says_where_the_rest_is():
    text = project_text("V")
    assert len(text.encode()) < 2000
    assert "`pillan settings`" in text
    spelt_out, count = re.subn(r"(?m)^#(\w+ = .+)$", r"\1", text)
    assert count >= 5
    assert read(spelt_out) == read(text) == read('volcanoes.v.name = "V"')


def test_the_defaults_of_one_section_need_no_project(pillan):
    printed = pillan("settings", "dvv").stdout
    assert re.findall(r"(?m)^\[(.+)\]$", printed) == ["dvv", "dvv.cross", "dvv.auto"]
    assert "trigger" in pillan.refusal("settings", "trig").partition(":")[2]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("Láscar", "lascar"), (" Mount St. Helens!", "mount-st-helens"), ("桜島", "volcano")],
)
def test_ids(name, expected):
    assert volcano_id_for(name) == expected


def test_the_reference_explains_every_setting():
    text = reference_markdown()
    rows = dict(re.findall(r"(?m)^\| `(\w+)` \| .+? \| (.*) \|$", text))
    assert rows.keys() >= set(re.findall(r"(?m)^#?(\w+) =", defaults_text())) | {"site_factor"}
    assert "|  |" not in text
    assert "| `on` | `3.5` | Ratio at which a channel triggers. |" in text
