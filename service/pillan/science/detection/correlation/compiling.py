"""How the kernels are compiled: on first use, and then from Numba's cache."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any
from zlib import crc32

import numba

# Kernels allocate nothing, so they can do without reference counts, on which threads contend.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

SUMMATION = _OPTIONS | {"fastmath": {"contract", "reassoc"}}
"""Options for a function that may add in any order, and so in vectors."""

subroutine = numba.njit(no_cpython_wrapper=True, **_OPTIONS)
"""Compiles a function that only kernels call."""

_SOURCES = sorted(each.read_bytes() for each in files(__package__).iterdir() if each.is_file())
_EDITION = crc32(b"".join(_SOURCES))


def kernel(function: Callable[..., Any], **options: object) -> Any:
    """Compile a function that Python calls.

    Numba's cache watches only the function's own file, so after an upgrade it could serve
    stale code from the others. A checksum of them all goes into the name that it files it under.
    """
    function.__qualname__ += f"_{_EDITION:08x}"
    return numba.njit(cache=True, **_OPTIONS | options)(function)


def gil_kernel(function: Callable[..., Any]) -> Any:
    """Compile one that keeps the GIL, since to wait for it again takes longer than the work."""
    return kernel(function, nogil=False)
