"""The `pillan` command as a user runs it, in a project folder."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import httpx
from prometheus_client.parser import text_string_to_metric_families

from pillan.cli.main import run
from pillan.settings.load import load_project
from pillan.store.database import Database
from tests.support.forked import Forked

PLAIN_HTTP = {"timeout": 60, "verify": False}
"""Options for httpx without TLS, for which it would read every trusted certificate: 30 ms."""


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


def wait_for(probe, timeout_s=90, every_s=0.3):
    """Return the first true value that `probe` gives."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := probe()):
        assert time.monotonic() < deadline_s, f"still waiting after {timeout_s} s"
        time.sleep(every_s)
    return value


def get(url, **options):
    return httpx.get(url, **PLAIN_HTTP, **options)


class Running:
    """A command in a process of its own."""

    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def output(self):
        return self._log.read_text()

    def said(self, pattern):
        """Wait for the output to match, and return the match."""

        def found():
            is_alive = self.process.poll() is None
            match = re.search(pattern, self.output)
            assert match or is_alive, self.output
            return match

        return wait_for(found)

    @property
    def url(self):
        return self.said(r"(http://127\S+)/ \(Ctrl-C")[1]

    @property
    def feed(self):
        return self.said(r"at (127\.0\.0\.1:\d+)\. ")[1]

    def get(self, path):
        return get(f"{self.url}/{path}")

    def data_time(self):
        """Return how far detection has come at the first volcano."""
        return self.get("api/v1/volcanoes").json()["items"][0]["data_time"]

    def metrics(self):
        """Return each value by its name and its labels' values."""
        families = text_string_to_metric_families(self.get("metrics").text)
        return {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        return self.process.wait(30)


class Pillan:
    forks = False
    """The tests switch it on. Benchmarks measure the start-up too."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.environment = {}

    def set(self, **settings):
        """Give settings through the environment, as `trigger__on=4`."""
        self.environment |= {f"PILLAN_{key.upper()}": str(each) for key, each in settings.items()}
        return self

    def attempt(self, *arguments):
        """Run a command in this process, which spares the imports."""
        stdout, stderr = io.StringIO(), io.StringIO()
        with (
            chdir(self.folder),
            patch.dict(os.environ, self._environ(), clear=True),
            redirect_stdout(stdout),
            redirect_stderr(stderr),
        ):
            status = run([str(each) for each in arguments])
        return Outcome(status, stdout.getvalue(), stderr.getvalue())

    def __call__(self, *arguments):
        outcome = self.attempt(*arguments)
        assert outcome.status == 0, outcome.stderr
        return outcome

    def rows(self, *arguments):
        return json.loads(self(*arguments, "--format", "json").stdout)

    def refusal(self, *arguments):
        """Run a command that must end with status 2 and one line, and return that line."""
        status, _, stderr = self.attempt(*arguments)
        lines = stderr.strip().splitlines()
        assert (status, len(lines)) == (2, 1), stderr
        return lines[0]

    @property
    def project(self):
        return load_project(self.folder, self.environment)

    def database(self):
        settings = self.project.settings
        return Database(settings.database.url, settings.volcanoes)

    @contextmanager
    def start(self, *arguments, fresh=False):
        """Run a command in the background. A `fresh` one loads everything itself, as a user's."""
        words, environment = list(map(str, arguments)), self._environ()
        with tempfile.NamedTemporaryFile() as log:
            if self.forks and not fresh:
                process = Forked(words, self.folder, environment, log.name)
            else:
                command = [sys.executable, "-m", "pillan", *words]
                process = subprocess.Popen(
                    command, cwd=self.folder, env=environment, stdout=log, stderr=log
                )
            try:
                yield Running(process, Path(log.name))
            finally:
                process.kill()
                process.wait()

    def _environ(self):
        outside = {key: each for key, each in os.environ.items() if not key.startswith("PILLAN_")}
        return outside | self.environment
