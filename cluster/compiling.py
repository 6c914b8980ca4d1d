"""Compiling kernels on all cores. numba compiles on one thread, so this takes processes, kept apart by locks."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread

from filelock import FileLock, Timeout

import mabc_core
from mabc_core.compiling.cache import cache_folder
from mabc_core.compiling.jit import Build

COMPILING = "Compiling the search kernels. This happens once for each kind of shop."
MOST_HELPERS = 4  # more would wait for the largest kernel
POLL_SECONDS = 0.1


def load_all(builds: Sequence[Build]) -> None:
    """It compiles what nobody else on this machine is at, and then waits for the rest."""
    _compile_unclaimed(builds)
    for build in builds:
        with _claim(build, wait=True):
            build.load()


def _compile_unclaimed(builds: Sequence[Build]) -> None:
    for build in builds:
        with suppress(Timeout), _claim(build, wait=False):
            if not build.is_ready:
                build.load()


@contextmanager
def _claim(build: Build, wait: bool) -> Iterator[None]:
    folder = cache_folder()
    if folder is None or build.is_ready:
        yield
    else:
        with FileLock(folder / f"{build.name}.lock", timeout=-1 if wait else 0):
            yield


class Compilers:
    """Helper processes that compile while the caller gets on with something else, such as starting Ray.

    Nothing depends on them: whoever needs a kernel that is still missing compiles it.
    """

    def __init__(self, builds: Sequence[Build], cpus: int, show: Callable[[int, int], None]) -> None:
        """`show` is told how many of the missing kernels are done, and how many there are."""
        self._missing = [build for build in dict.fromkeys(builds) if not build.is_ready]
        self._show = show
        self._closed = Event()
        count = min(cpus, MOST_HELPERS, len(self._missing)) if cache_folder() else 0
        self._helpers = [self._start_helper() for _ in range(count)]
        self._watcher = Thread(target=self._watch, name="compilers", daemon=True)
        self._watcher.start()

    def wait(self, interrupted: Callable[[], bool]) -> None:
        while self._watcher.is_alive() and not interrupted():
            self._watcher.join(POLL_SECONDS)

    def close(self) -> None:
        self._closed.set()
        self._watcher.join()

    def _start_helper(self) -> subprocess.Popen[bytes]:
        # Not from the working folder, whose modules could stand in for ours.
        program = f"import sys; sys.path.insert(0, sys.argv[1]); import {__name__} as own; own.serve()"
        return subprocess.Popen(
            [sys.executable, "-P", "-c", program, Path(mabc_core.__path__[0]).parent],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    def _watch(self) -> None:
        order = pickle.dumps(self._missing) if self._helpers else b""
        shown = None
        for helper in self._helpers:
            with suppress(OSError), helper.stdin as pipe:  # type: ignore[union-attr]
                pipe.write(order)
        while any(helper.poll() is None for helper in self._helpers):
            done = sum(build.is_ready for build in self._missing)
            if done != shown:
                self._show(shown := done, len(self._missing))
            if done == len(self._missing) or self._closed.wait(POLL_SECONDS):
                break
        for helper in self._helpers:
            helper.kill()
            helper.wait()
        if self._helpers and shown != len(self._missing):
            self._show(len(self._missing), len(self._missing))


def serve() -> None:
    """A helper's work. What it reads comes from its own parent."""
    _compile_unclaimed(pickle.load(sys.stdin.buffer))
