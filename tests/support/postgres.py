"""A throwaway PostgreSQL cluster that listens on a Unix socket only."""

import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.needs import lacking


class Cluster:
    def __init__(self):
        initdb = shutil.which("initdb")
        found = [Path(initdb)] if initdb else Path("/usr/lib/postgresql").glob("*/bin/initdb")
        if not (found := sorted(found)):
            lacking("needs PostgreSQL's server programs")
        self._programs = found[-1].resolve().parent
        # The server refuses root, and pytest's own folders are closed to other users.
        self._as_owner = ["runuser", "-u", "postgres", "--"] if os.geteuid() == 0 else []
        self._folder = Path(tempfile.mkdtemp(prefix="pillan-pg-"))
        if self._as_owner:
            shutil.chown(self._folder, "postgres")
        self._numbers = itertools.count()
        self._run("initdb", "-A", "trust", "-U", "pillan", "-E", "UTF8", "--no-sync")
        self.start()

    def start(self):
        # A zone other than UTC shows up any time that is stored or read without one.
        options = (
            f"-k {self._folder} -c listen_addresses='' -c fsync=off -c timezone=Chile/Continental"
        )
        self._run("pg_ctl", "-l", self._folder / "log", "-w", "-o", options, "start")

    def stop(self):
        self._run("pg_ctl", "-m", "immediate", "-w", "stop")

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)

    def new_database(self):
        """Return the URL of an empty database."""
        name = f"test_{next(self._numbers)}"
        place = {"host": str(self._folder), "user": "pillan", "dbname": "postgres"}
        with psycopg.connect(**place, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"postgresql://pillan@/{name}?host={self._folder}"

    def _run(self, program, *arguments):
        command = [*self._as_owner, self._programs / program, "-D", self._folder / "data"]
        subprocess.run([*command, *arguments], check=True, capture_output=True, cwd=self._folder)
