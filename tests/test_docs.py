import re
from pathlib import Path

from pillan.cli.main import run
from pillan.settings.write import reference_markdown

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))


def test_the_settings_reference_is_up_to_date():
    assert (ROOT / "docs/settings.md").read_text().endswith(reference_markdown()), "run `make docs`"


def test_every_link_leads_to_a_file_and_the_readme_lists_every_page():
    for page in [ROOT / "README.md", *PAGES]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in readme] == []


def test_every_command_is_in_the_list_of_commands(capsys):
    run(["--help"])
    commands = re.findall(r"^  (\w+) ", capsys.readouterr().out.partition("Get started:")[2], re.M)
    listed = (ROOT / "docs/commands.md").read_text()
    assert "process" in commands
    assert [each for each in commands if f"`{each}" not in listed] == []
