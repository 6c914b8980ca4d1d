"""Compiled code on disk. Each piece is named after all that it was made from, so none can be stale."""

import dis
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import serialize
from numba.core.codegen import get_host_cpu_features

# What turns kernels into machine code. A change there compiles everything anew.
COMPILER_SOURCES = ("compilers.py", "intrinsics.py", "jit.py", "lanes.py", "reference.py")
LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@cache
def call_tree_digest(function: Callable[..., Any]) -> str:
    """Of a kernel's byte code, its constants and all that it calls. Comments and docstrings have no part in it."""
    code = function.__code__
    constants = [value for value in code.co_consts if value is None or value != function.__doc__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    used = [*constants, *enclosed, *_globals_used(code, function.__globals__)]
    return digest(function.__qualname__, code.co_code, code.co_names, code.co_varnames, [*map(_describe, used)])


def _globals_used(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The `dis` module would do too, but would add a quarter of a second to every start."""
    names = []
    high_bits = 0
    for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == LOAD_GLOBAL:
            names.append(code.co_names[(high_bits + argument) >> 1])
        high_bits = (high_bits + argument) << 8 if operation == dis.EXTENDED_ARG else 0
    for value in (namespace[name] for name in dict.fromkeys(names) if name in namespace):
        if isinstance(value, ModuleType) and value is not np:
            yield from (vars(value)[name] for name in code.co_names if name in vars(value))
        else:
            yield value


def _describe(value: Any) -> object:
    if source := getattr(value, "kernel_source", None):
        return call_tree_digest(source), value.is_inlined
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, value.tobytes()
    if callable(value) or isinstance(value, ModuleType):
        return getattr(value, "__module__", None), value.__name__, getattr(value, "_fields", None)
    return value


@cache
def cache_folder() -> Path | None:
    """A writable folder for this processor and this compiler, or None if there is none."""
    config = numba.config
    processor = (config.CPU_NAME or llvm.get_host_cpu_name(), config.CPU_FEATURES or get_host_cpu_features())
    compiler = [Path(__file__).with_name(name).read_bytes() for name in COMPILER_SOURCES]
    name = digest(numba.__version__, sys.version_info[:2], processor, compiler)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    preferred = Path(os.environ.get("MABC_CACHE_DIR") or Path(user_cache, "mabc"))
    # Windows has no user ids, and gives each user a temporary folder.
    user = os.getuid() if hasattr(os, "getuid") else None
    for root in (preferred, Path(tempfile.gettempdir(), f"mabc-cache-{user}")):
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code gets executed, so a folder that someone else planted in /tmp will not do.
            if root is preferred or user in (None, root.lstat().st_uid):
                (root / name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=root / name).close()
                return root / name
    return None


def is_stored(name: str) -> bool:
    folder = cache_folder()
    return folder is not None and (folder / name).exists()


def fetch(name: str) -> Any:
    """None for a piece that is missing or damaged."""
    if folder := cache_folder():
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads((folder / name).read_bytes())
    return None


def store(name: str, piece: object) -> None:
    """Whole or not at all, so that processes can compile side by side. A full disk only costs the next run time."""
    if folder := cache_folder():
        draft = folder / f"{name}.{os.getpid()}-{os.urandom(4).hex()}.draft"
        with suppress(OSError):
            try:
                draft.write_bytes(serialize.dumps(piece))
                draft.replace(folder / name)
            finally:
                draft.unlink(missing_ok=True)
