"""A command forked from a process that has loaded the libraries, which saves 3 s of each start."""

import multiprocessing
import os
import subprocess
import sys
from importlib import import_module

_CONTEXT = multiprocessing.get_context("forkserver")
_PRELOADED = "tests.support.preloaded"


class Forked:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, arguments, folder, environment, log_path):
        _CONTEXT.set_forkserver_preload([__name__, _PRELOADED])
        self._process = _CONTEXT.Process(
            target=_run, args=(arguments, folder, environment, log_path)
        )
        self._process.start()
        self.args, self.pid = arguments, self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def _run(arguments, folder, environment, log_path):
    from pillan.cli.main import main

    import_module(_PRELOADED)  # the fork server says nothing if it cannot
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    log = os.open(log_path, os.O_WRONLY | os.O_APPEND)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(log, stream.fileno())
    main(arguments)
