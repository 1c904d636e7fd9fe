"""Runs `pillan` with 1 GB of address space and 15 s of processor time, on Linux.

As a program it takes the command's arguments. With none, it imports the project once and forks
for each line of JSON on standard input, which spares each test the imports.
"""

import gc
import json
import os
import resource
import sys
from importlib import import_module

from pillan.cli.main import run

MEMORY_BYTES = 10**9
# The processor's time, which other work on the machine does not stretch.
PROCESSOR_S = 15


def run_capped(arguments):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (PROCESSOR_S, PROCESSOR_S))
    status = run(arguments)
    sys.stderr.flush()
    os._exit(status)  # Python's own exit would take longer than most refusals


def serve():
    for name in ("cli.opening", "runtime.processing", "formats.catalogue", "formats.weather"):
        import_module(f"pillan.{name}")
    gc.freeze()  # or each child would sweep all that was imported
    for line in sys.stdin:
        folder, arguments, environment, output = json.loads(line)
        if (child := os.fork()) == 0:
            os.chdir(folder)
            os.environ.update(environment)
            os.dup2(os.open(output, os.O_WRONLY | os.O_CREAT), 1)
            os.dup2(1, 2)
            run_capped(arguments)
        _, status, usage = os.wait4(child, 0)
        spent_s = usage.ru_utime + usage.ru_stime
        answer = [os.waitstatus_to_exitcode(status), spent_s, usage.ru_maxrss // 1000]
        os.write(1, f"{json.dumps(answer)}\n".encode())


if __name__ == "__main__":
    run_capped(sys.argv[1:]) if sys.argv[1:] else serve()
