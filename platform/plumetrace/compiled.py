"""Numba compilation with an on-disk cache that cannot go stale."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence but the two that assume no infinities or NaNs: log densities use both.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_PACKAGE = Path(__file__).parent
_SHARED = [*_PACKAGE.glob("forward/*.py"), _PACKAGE / "inference" / "metropolis.py"]


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It may call other kernels from its own folder, or shared ones."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that makes no arrays. It skips reference counting, which can outweigh its work."""
    return _compiled(function, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """An inner kernel that is copied into its callers: a call would pass every array of its named tuples."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    configured = numba.config.CACHE_DIR
    folder = Path(inspect.getfile(function)).parent
    # Numba notices an edit only in the function's own file, not in those of the kernels that it calls.
    numba.config.CACHE_DIR = str(Path(configured or folder / "__pycache__") / f"kernels-{_digest(folder)}")
    try:
        compiler = numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy", **options)
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_DIR = configured


@cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted({*folder.glob("*.py"), *_SHARED}))
    return hashlib.sha256(b"".join(text for text in sources if b"kernel" in text)).hexdigest()[:12]
