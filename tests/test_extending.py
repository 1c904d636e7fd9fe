"""The examples of docs/developing/extending.md, applied to a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pillan.model.time import format_time
from tests.support.templates import at, volcano_with, write_files

ROOT = Path(__file__).parents[1]
BLOCKS = re.findall(
    r'```(\w+) title="(.*?)"\n(.*?)```', (ROOT / "docs/developing/extending.md").read_text(), re.S
)


def extended_copy(folder):
    for name in ("service", "alembic"):
        shutil.copytree(ROOT / name, folder / name)
    last = max(each.name[:4] for each in (ROOT / "alembic/versions").glob("*.py"))
    following = f"{int(last) + 1:04d}"
    for language, name, text in BLOCKS:
        path = folder / name.replace("NEXT", following)
        before = path.read_text() if path.exists() else ""
        if language == "diff":
            lines = text.splitlines(keepends=True)
            old = "".join(each[1:] for each in lines if each[0] == " ")
            assert before.count(old) == 1, name
            path.write_text(before.replace(old, "".join(each[1:] for each in lines)))
        else:
            path.write_text(before + text.replace("LAST", last).replace("NEXT", following))
    return folder / "service"


def test_the_guides_job_rule_and_measure_run(pillan, tmp_path):
    write_files(pillan, volcano_with((150, 1, 20), (200, 1, 40)), 0, 260)
    (pillan.folder / "felt.csv").write_text(f"time,magnitude\n{format_time(at(199))},4.5\n")
    commands = [
        ["init", "--name", "Llaima"],
        ["import", "catalogue", "felt.csv"],
        ["process", "files"],
        *([listing, "--format", "json"] for listing in ("events", "alerts")),
    ]
    script = f"from pillan.cli.main import run\nfor each in {commands}: assert run(each) == 0"
    quicker = {"PILLAN_MATCHING__ENABLED": "false", "PILLAN_DVV__ENABLED": "false"}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=pillan.folder,
        env=os.environ | quicker | {"PYTHONPATH": str(extended_copy(tmp_path / "copy"))},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    events, alerts = map(json.loads, re.findall(r"^\[$.*?^\]$", done.stdout, re.S | re.M))
    assert "Only 0 of 2 events have a location." in done.stderr
    assert events[1]["peak_counts"] / events[0]["peak_counts"] == pytest.approx(2, rel=0.15)
    assert [(each["level"], each["message"]) for each in alerts] == [
        ("warning", "Events of magnitude 4 or more in the last hour: 1.")
    ]
