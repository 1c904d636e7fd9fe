"""The manual: its examples run, and what it links to or names exists."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest
import typer

from pillan.cli.main import app, run
from pillan.settings.write import reference_markdown
from tests.support.commands import Pillan
from tests.support.made_once import copy_made_once
from tests.support.serving import served
from tests.support.sthelens import processed

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
MANUAL = sorted(DOCS.rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *MANUAL]
FENCED = re.compile(r"^( *)```([^\n]*)\n(.*?)^ *```$", re.M | re.S)
ADDRESS = re.compile(r"https?://[^\s\"'/]+")


def blocks(page, language):
    """Those with a `title` are left out: they change files, and test_extending.py runs them."""
    return [
        re.sub(rf"(?m)^{indent}", "", code)
        for indent, own, code in FENCED.findall(page.read_text())
        if own == language
    ]


def prose(page):
    return FENCED.sub("", page.read_text())


def links(page):
    """Yield the file and the anchor of each link that stays in the repository."""
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


def name_of(page):
    return str(page.relative_to(ROOT))


def test_the_settings_reference_is_up_to_date():
    page = DOCS / "reference/settings.md"
    assert page.read_text().endswith(reference_markdown()), "run `make docs`"


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{name_of(page)}: {target}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_index_lists_every_page_and_the_readme_leads_to_it():
    index = DOCS / "README.md"
    assert set(MANUAL) - {target for target, _ in links(index)} == {index}
    assert {index, DOCS / "tutorial.md"} <= {target for target, _ in links(ROOT / "README.md")}


def test_every_path_that_the_manual_names_exists():
    package = ROOT / "service/pillan"
    tops = [each.name for each in package.iterdir() if (each / "__init__.py").exists()]
    in_root = r"(?<![\w/.-])(?:tests|benchmarks|service|deploy|config|docs|alembic|fuzz)/[\w./@-]*"
    in_package = rf"(?<=`)(?:{'|'.join(tops)})/[\w/]+\.(?:py|toml)(?=`)"
    named = [
        (page, base / path.rstrip("."))
        for page in PAGES
        for base, pattern, text in (
            (ROOT, in_root, re.sub(r'\]\([^)]*\)|title="[^"]*"', "", page.read_text())),
            (package, in_package, prose(page)),
        )
        for path in re.findall(pattern, text)
    ]
    assert {ROOT / "tests/test_docs.py", package / "dvv/job.py"} <= {path for _, path in named}
    assert [f"{name_of(page)}: {path}" for page, path in named if not path.exists()] == []


def test_every_page_that_the_code_names_exists():
    files = [ROOT / "Makefile", ROOT / "docker-compose.yml"]
    for folder in ("service", "tests", "benchmarks", "config", "deploy"):
        files += [
            each for kind in ("py", "toml", "yml") for each in ROOT.glob(f"{folder}/**/*.{kind}")
        ]
    named = {page for each in files for page in re.findall(r"docs/[\w/-]+\.md", each.read_text())}
    assert "docs/reference/settings.md" in named
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_every_command_is_in_the_list_of_commands(capsys):
    run(["--help"])
    listing = capsys.readouterr().out.partition("Get started:")[2]
    commands = re.findall(r"^  ([\w-]+) ", listing, re.M)
    listed = (DOCS / "reference/commands.md").read_text()
    assert "process" in commands
    assert [each for each in commands if f"`{each}" not in listed] == []


def test_every_command_line_has_a_real_command_and_real_options():
    root, unknown = typer.main.get_command(app), []
    for page in MANUAL:
        shell = "".join(blocks(page, "sh")).replace("\\\n", "")
        lines = re.findall(r"(?m)^(?:\w+=\S+ )*pillan ([^#>\n]+)", shell)
        for line in lines + re.findall(r"`pillan ([a-z][^`]*)`", prose(page)):
            command, words = root, shlex.split(line)
            while words and words[0] in getattr(command, "commands", ()):
                command = command.commands[words.pop(0)]
            known = {name for each in command.params for name in each.opts + each.secondary_opts}
            options = {word.partition("=")[0] for word in words if word.startswith("--")}
            if command is root or options - known - {"--help"}:
                unknown.append(f"{name_of(page)}: pillan {line}")
    assert unknown == []


def exported_templates(folder):
    processed(folder)("templates", "export", "out")


def simulated_sources(folder):
    def make(folder):
        pillan = Pillan(folder)
        pillan("source-example", ".", "--events", 2, "--stations", 7)
        settings = folder / "pillan.toml"
        small_grid = "[greens]\nfine_half_width_m = 240\nhalf_width_m = 0\ndepth_m = 0"
        settings.write_text(settings.read_text().replace("[greens]", small_grid))
        pillan("greens", "--method", "full-space")

    copy_made_once("source-example", make, folder)


FOLDERS = {
    "docs/methods/greens-functions.md": simulated_sources,
    "docs/methods/moment-tensors.md": simulated_sources,
    "docs/reference/file-formats.md": exported_templates,
}
"""What fills the folder of a page whose examples need other files than the tutorial's project."""


@pytest.mark.parametrize("page", [each for each in PAGES if blocks(each, "python")], ids=name_of)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    examples = blocks(page, "python")
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        if name_of(page) in FOLDERS:
            FOLDERS[name_of(page)](tmp_path)
        if any("st-helens" in code or ADDRESS.search(code) for code in examples):
            project = processed(tmp_path / "st-helens")
        if any(ADDRESS.search(code) for code in examples):
            # A pillan on loopback answers for every address, so no example leaves the machine.
            own = stack.enter_context(served(project)).root.rstrip("/")
            examples = [ADDRESS.sub(own, code) for code in examples]
        namespace = {"__name__": "example"}
        for code in examples:
            exec(compile(code, f"an example of {name_of(page)}", "exec"), namespace)
