"""How kernels are compiled and where the machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from mabc_core.compiling.compilers import EntryCompiler, HelperCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate, and passing arrays costs no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Indices are stored unsigned. A variable that may also hold -1 needs this, or numba would make it a float.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compiled when a kernel calls it, plain Python otherwise."""
    return cast(Function, register_jitable(pipeline_class=HelperCompiler, forceinline=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel for inner loops, where passing tuples of arrays would cost more than its work."""
    return cast(Function, register_jitable(pipeline_class=HelperCompiler, forceinline=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A kernel that Python calls: cached on disk, and run without the GIL."""
    folder = cache_folder()
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return cast(
            Function,
            numba.njit(pipeline_class=EntryCompiler, nogil=True, cache=folder is not None, **_OPTIONS)(function),
        )
    finally:
        numba.config.CACHE_DIR = previous


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all kernel sources: numba alone misses a change in a callee."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    preferred = Path(os.environ.get("MABC_CACHE_DIR") or Path(user_cache, "mabc"))
    for root in (preferred, Path(tempfile.gettempdir(), f"mabc-cache-{os.getuid()}")):
        folder = root / digest.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code gets executed, so a folder that someone else planted in /tmp will not do.
            if root is preferred or root.lstat().st_uid == os.getuid():
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None
