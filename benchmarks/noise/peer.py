"""MSNoise, in an environment of its own, since it needs older versions of its dependencies."""

import json
import subprocess
import sys
from pathlib import Path

VERSION = "1.6.5"

_ENVIRONMENT = Path(__file__).resolve().parents[2] / ".venv-msnoise"
_PYTHON = _ENVIRONMENT / "bin" / "python"
_PINS = ("obspy==1.4.2", "sqlalchemy<2", "numpy<2", "scipy<1.12", "pandas<2.2", "setuptools<80")


def install():
    """Install the peer unless it is there. Returns whether it can be used."""
    check = [_PYTHON, "-c", "import msnoise.stretch"]
    if _PYTHON.exists() and subprocess.run(check, capture_output=True).returncode == 0:
        return True
    print(f"Installing MSNoise {VERSION} in {_ENVIRONMENT.name}", file=sys.stderr)
    for command in (
        [sys.executable, "-m", "venv", _ENVIRONMENT],
        [_PYTHON, "-m", "pip", "install", "--quiet", f"msnoise=={VERSION}", *_PINS],
        check,
    ):
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            print(done.stderr[-2000:], file=sys.stderr)
            return False
    return True


def ask(task, folder, **arguments):
    """Run one task of peer_worker.py in `folder`."""
    folder.mkdir(exist_ok=True)
    command = [_PYTHON, Path(__file__).with_name("peer_worker.py"), task, json.dumps(arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"MSNoise failed:\n{done.stderr[-3000:]}")
    return json.loads(done.stdout.splitlines()[-1])
