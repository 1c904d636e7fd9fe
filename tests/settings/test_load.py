import pytest

from pillan.model.errors import InputError, SettingsError
from pillan.settings.load import load_project

VOLCANO = '[volcanoes.v]\nname = "Láscar"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **environ):
        (tmp_path / "pillan.toml").write_bytes(text.encode(encoding))
        return load_project(tmp_path / "pillan.toml", environ)

    return load


@pytest.fixture
def complaint(load, tmp_path):
    def complaint(text, **environ):
        with pytest.raises(SettingsError) as caught:
            load(text, **environ)
        assert "\n" not in str(caught.value)
        return str(caught.value).replace(str(tmp_path / "pillan.toml"), "FILE")

    return complaint


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_files_as_editors_save_them(load, encoding):
    assert load(VOLCANO.replace("\n", "\r\n"), encoding).volcano().settings.name == "Láscar"


def test_the_file_is_found_by_folder_variable_or_current_folder(load, tmp_path, monkeypatch):
    expected = load(VOLCANO)
    assert load_project(tmp_path, {}) == expected
    assert load_project(None, {"PILLAN_CONFIG": str(tmp_path / "pillan.toml")}) == expected
    monkeypatch.chdir(tmp_path)
    assert load_project(None, {}) == expected
    with pytest.raises(SettingsError, match="run `pillan init"):
        load_project(tmp_path / "other.toml", {})


def test_a_volcano_overrides_the_environment_which_overrides_the_file(load):
    project = load(
        f"[trigger]\non = 4\noff = 1.1\nsta_s = 0.5\n{VOLCANO}trigger.on = 6",
        PILLAN_TRIGGER__ON="5",
        PILLAN_TRIGGER__OFF="1.2",
        PILLAN_TRIGGER__BAND_HZ="[0.3, 6]",
        PILLAN_MATCHING__ENABLED="false",
        PILLAN_SEEDLINK__SERVERS="127.0.0.1, localhost:7",
        PILLAN_UNRELATED="1",
    )
    settings = project.volcano().settings
    trigger = settings.trigger
    assert (trigger.on, trigger.off, trigger.sta_s, trigger.band_hz) == (6, 1.2, 0.5, (0.3, 6))
    assert settings.matching.enabled is False
    assert settings.seedlink.servers == ("127.0.0.1:18000", "localhost:7")


def test_paths_are_relative_to_the_file(load, tmp_path):
    project = load(VOLCANO + 'inventory = "meta/a.xml"')
    assert project.volcano().settings.inventory == tmp_path / "meta/a.xml"
    assert project.settings.archive.path == tmp_path / "data/archive"
    assert project.settings.database.url == f"sqlite:///{tmp_path}/data/pillan.db"
    for url in ("sqlite:////srv/a.db", "postgresql://me@127.0.0.1/a"):
        assert load(VOLCANO, PILLAN_DATABASE__URL=url).settings.database.url == url


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("trigger.min_station = 2", "trigger.min_station in FILE: did you mean min_stations?"),
        ("triger.on = 4", "Unknown setting triger in FILE: did you mean trigger?"),
        ("trigger.sta = 1", "did you mean sta_s?"),
        ("matching.min_stations = 2", "did you mean trigger.min_stations?"),
        ("trigger.zzzzzz = 1", "Unknown setting trigger.zzzzzz in FILE."),
        ("trigger = 3", "Setting trigger in FILE should be a section, as [trigger]."),
        ('trigger.method = "x"', "should be 'robust', 'recursive' or 'classic'."),
        ("trigger.band_hz = 3", "trigger.band_hz in FILE should be a list in square brackets."),
        ("trigger.band_hz = [9, 1]", "should be [low, high] with 0 < low < high."),
        ("trigger.on = nan", "trigger.on in FILE should be a finite number."),
        ("trigger.on = 12", "lta_s / sta_s = 11.4, which the ratio can never pass."),
        ("trigger.off = 4", "Setting trigger in FILE is wrong: off should be below on."),
        ("matching.rate_hz = 20", "band_hz should end at 8 Hz or lower."),
        ('seedlink.servers = ["a b"]', "seedlink.servers[1] in FILE is wrong: 'a b' is not an"),
        ('archive.path = "~no-such-user/a"', "~no-such-user/a names an unknown home folder."),
        ("trigger.on = 3,5", "FILE is not valid TOML"),
    ],
)
def test_a_mistake_at_the_top_gets_one_sentence(complaint, line, expected):
    assert expected in complaint(f"{line}\n{VOLCANO}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "FILE names no volcano"),
        ("[volcanoes.v]", "Setting volcanoes.v.name is missing from FILE."),
        ('[volcanoes.v]\nnmae = "V"', "did you mean name?"),
        ('[volcanoes."../v"]\nname = "V"', "needs an id of lower-case letters"),
        (VOLCANO + VOLCANO.replace(".v", ".w"), "'v' needs a list of stations"),
        (VOLCANO + 'timezone = "Chile/Nowhere"', "should name a time zone"),
        (VOLCANO + "summit = [-138, -71]", "volcanoes.v.summit[1] in FILE should be greater"),
        (
            VOLCANO + 'stations = ["XX.A"]',
            "stations[1] in FILE should be a table, as { id = ... }.",
        ),
        (VOLCANO + 'stations = [{id = "A"}]', "stations[1].id in FILE should be NET.STA"),
        (VOLCANO + 'stations = [{id = "XX.A", lat = 1}]', "did you mean latitude?"),
        (VOLCANO + 'stations = [{id = "XX.A"}, {id = "xx.a"}]', "lists station XX.A twice."),
    ],
)
def test_a_mistake_in_a_volcano_gets_one_sentence(complaint, text, expected):
    assert expected in complaint(text)


def test_a_mistake_in_the_environment_names_the_variable(complaint):
    assert "in PILLAN_TRIGGER__ON should be" in complaint(VOLCANO, PILLAN_TRIGGER__ON="x")
    assert "in PILLAN_WEB__PROT: did you mean port?" in complaint(VOLCANO, PILLAN_WEB__PROT="1")
    assert "name is not a section" in complaint(VOLCANO, PILLAN_VOLCANOES__V__NAME__X="1")


def test_a_password_stays_out_of_messages(load, complaint):
    url = "postgresql://me:hunter2@127.0.0.1/a"
    assert "hunter2" not in complaint(VOLCANO, PILLAN_DATABASE__URI=url)
    assert "hunter2" not in repr(load(VOLCANO, PILLAN_DATABASE__URL=url))


def test_one_of_several_volcanoes_must_be_named(load):
    one = VOLCANO + 'stations = [{id = "XX.A"}]\n'
    project = load(one + one.replace(".v", ".w"))
    assert [each.id for each in project.select(None) + project.select("w")] == ["v", "w", "w"]
    with pytest.raises(InputError, match="name one of v, w"):
        project.volcano()
    with pytest.raises(InputError, match="no volcano 'x'"):
        project.volcano("x")
