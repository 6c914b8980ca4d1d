"""How kernels are compiled and where the machine code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast
from unittest.mock import patch

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core.caching import UserProvidedCacheLocator
from numba.core.codegen import get_host_cpu_features
from numba.extending import register_jitable

from mabc_core.compiling.compilers import EntryCompiler, HelperCompiler, InlinedCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate, and passing arrays costs no reference counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Indices are stored unsigned. A variable that may also hold -1 needs this, or numba would make it a float.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compiled when a kernel calls it, plain Python otherwise."""
    return cast(Function, register_jitable(pipeline_class=HelperCompiler, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel for inner loops, where passing tuples of arrays would cost more than its work."""
    return cast(Function, register_jitable(pipeline_class=InlinedCompiler, **_OPTIONS)(function))


class Locator(UserProvidedCacheLocator):
    """numba names a folder after the source's path, and Ray unpacks our code to a new one in every session."""

    @classmethod
    def get_suitable_cache_subpath(cls, source: str) -> str:
        return Path(source).parent.name


def entry(function: Function) -> Function:
    """A kernel that Python calls: cached on disk, and run without the GIL."""
    folder = cache_folder()
    with patch.multiple(numba.config, CACHE_DIR=str(folder or ""), CACHE_LOCATOR_CLASSES=f"{__name__}.Locator"):
        compile_entry = numba.njit(pipeline_class=EntryCompiler, nogil=True, cache=folder is not None, **_OPTIONS)
        return cast(Function, compile_entry(function))


@cache
def cache_folder() -> Path | None:
    """A writable folder named after the processor and all kernel sources: numba alone misses a change in a callee."""
    config = numba.config
    processor = (config.CPU_NAME or llvm.get_host_cpu_name(), config.CPU_FEATURES or get_host_cpu_features())
    digest = hashlib.sha256(repr((numba.__version__, sys.version_info[:2], processor)).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    preferred = Path(os.environ.get("MABC_CACHE_DIR") or Path(user_cache, "mabc"))
    # Windows has no user ids, and gives each user a temporary folder.
    user = os.getuid() if hasattr(os, "getuid") else None
    for root in (preferred, Path(tempfile.gettempdir(), f"mabc-cache-{user}")):
        folder = root / digest.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code gets executed, so a folder that someone else planted in /tmp will not do.
            if root is preferred or user in (None, root.lstat().st_uid):
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None
