"""A log that cannot be written."""

import os
import subprocess
import sys
from pathlib import Path

PROGRAM = """
import structlog
from pillan.cli.logs import log_to_stderr
from pillan.settings.service import LogSettings

log_to_stderr(LogSettings())
structlog.get_logger("pillan").error("the disk is full")
print("went on")
"""


def test_a_line_that_cannot_be_written_does_not_end_its_thread():
    with Path(os.devnull).open("rb") as unwritable:
        command = [sys.executable, "-c", PROGRAM]
        ran = subprocess.run(command, stdout=subprocess.PIPE, stderr=unwritable, check=False)
    assert ran.stdout == b"went on\n"
