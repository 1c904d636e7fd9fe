"""EQcorrscan, in an environment of its own, since it needs an older ObsPy and links to FFTW."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.matching.workloads import Workload

VERSION = "0.5.2"
FFT_LENS = (512, 1024, 2048, 4096, 8192, 16384)

_ENVIRONMENT = Path(__file__).resolve().parents[2] / ".venv-eqcorrscan"
_PYTHON = _ENVIRONMENT / "bin" / "python"


class PeerUnavailableError(Exception):
    pass


class PeerRun(NamedTuple):
    cpu_s: float
    wall_s: float
    detections: list[tuple[int, int, float]]
    """The template's place in the list, the sample where its earliest window starts, the mean."""


def install() -> None:
    """Install the peer unless it is there, or raise PeerUnavailableError with the reason."""
    check = [_PYTHON, "-c", "import eqcorrscan.utils.correlate"]
    if _PYTHON.exists() and subprocess.run(check, capture_output=True).returncode == 0:
        return
    print(f"Installing EQcorrscan {VERSION} in {_ENVIRONMENT.name}", file=sys.stderr)
    pip = [_PYTHON, "-m", "pip", "install", "--quiet"]
    for command in (
        [sys.executable, "-m", "venv", _ENVIRONMENT],
        [*pip, "setuptools<80", "wheel", "numpy", "scipy", "obspy==1.4.2"],
        [*pip, "--no-build-isolation", f"eqcorrscan=={VERSION}"],
        check,
    ):
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            print(done.stderr[-2000:], file=sys.stderr)
            raise PeerUnavailableError(
                f"EQcorrscan {VERSION} could not be installed. It needs a C compiler and FFTW's "
                "headers (libfftw3-dev on Debian)."
            )


class Peer:
    """EQcorrscan with its `fft_len` tuned to one workload. It works in `folder`."""

    def __init__(self, workload: Workload, folder: Path, threads: int = 1) -> None:
        self._folder, self._threads = folder, threads
        np.savez(
            folder / "workload.npz",
            channels=list(workload.data),
            data=list(workload.data.values()),
            waveforms=[each.waveforms for each in workload.templates],
            offsets=[each.offsets for each in workload.templates],
            lags=workload.lags,
        )
        times_s = self._ask("tune", fft_lens=FFT_LENS)
        self.fft_len = FFT_LENS[int(np.argmin(times_s))]

    def kernel(self) -> PeerRun:
        """Time the correlation of band-passed arrays, without the finding of peaks."""
        return PeerRun(**self._ask("kernel", fft_len=self.fft_len))

    def tribe_detect(self, files: Sequence[Path]) -> PeerRun:
        """Time `Tribe.detect` from `Workload.write_miniseed`'s files to detections.

        Its templates are cut from the files, filtered its own way, at the workload's `lags`.
        """
        paths = [str(path.resolve()) for path in files]
        return PeerRun(**self._ask("tribe", fft_len=self.fft_len, files=paths))

    def _ask(self, task: str, **arguments):
        request = {"task": task, "workload": "workload.npz", "threads": self._threads, **arguments}
        done = subprocess.run(
            [_PYTHON, Path(__file__).with_name("peer_worker.py"), json.dumps(request)],
            cwd=self._folder,
            env=os.environ | {"OMP_NUM_THREADS": str(self._threads), "OPENBLAS_NUM_THREADS": "1"},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        )
        return json.loads(done.stdout.splitlines()[-1])
