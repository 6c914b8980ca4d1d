"""Ends a private Ray's processes and removes its folder when the driver ends, even by SIGKILL.

Run as `janitor.py FOLDER PID...`, it waits for its standard input to close. Left alone, Ray's agents
would outlive a killed driver by a minute, and the folder for ever.
"""

import shutil
import sys
import time
from collections.abc import Iterable
from contextlib import suppress

import psutil


def end(processes: Iterable[psutil.Process]) -> None:
    """psutil knows a process by its start time too, so an id that was reused is safe."""
    killed = []
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
            killed.append(process)
    deadline = time.monotonic() + 2
    for process in killed:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.01)


def _watch(folder: str, *pids: str) -> None:
    watched = []
    for pid in pids:
        with suppress(psutil.Error):
            watched.append(psutil.Process(int(pid)))
    sys.stdin.read()
    end(watched)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(*sys.argv[1:])
