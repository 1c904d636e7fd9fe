"""What a test needs from the machine: skipped where it is absent, and failed in CI."""

import os
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def lacking(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(name, folder="data"):
    """Return a file or folder of the real data that lies beside the checkout."""
    path = SHARED_DATA.with_name(folder) / name
    if not path.exists():
        lacking(f"needs ../shared/{folder}/{name}")
    return path
