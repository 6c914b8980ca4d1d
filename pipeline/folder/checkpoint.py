"""The driver's state on disk: numpy arrays and JSON in one zip file, with no pickle."""

import json
import zipfile
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np

from cluster.epochs import Epoch
from cluster.search import Search, State, Whereabouts
from mabc_core.algorithms.memory import is_sound
from mabc_core.compiling import Array
from mabc_core.island import WHOLE, Island, new_island
from mabc_core.search.problem import Problem
from mabc_core.search.solutions import staff_and_leads
from pipeline.errors import InputError
from pipeline.files import check_format, replacing

FORMAT, VERSION = "mabc-checkpoint", 3
ARRAYS = [field.name for field in fields(Island) if field.name not in ("migrated_at", "stretch")]
SINCE_VERSION_3 = ("stalls", "landmark", "memory")


def save_checkpoint(path: Path, state: State, run_uid: str) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "run": run_uid,
        "epoch": state.epoch,
        "seconds": state.seconds,
        "kernel_seconds": state.kernel_seconds,
        "whereabouts": [asdict(where) for where in state.whereabouts],
        "migrated_at": [island.migrated_at for island in state.islands],
        "stretches": [island.stretch for island in state.islands],
    }
    arrays = {f"{index}.{name}": getattr(island, name) for index, island in enumerate(state.islands) for name in ARRAYS}
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, allow_pickle=False, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def load_checkpoint(path: Path, search: Search, run_uid: str) -> State:
    try:
        with np.load(path, allow_pickle=False) as stored:
            header = json.loads(stored["header"].tobytes())
            check_format(path, header, FORMAT, VERSION)
            if header["run"] != run_uid:
                raise InputError(path, "belongs to another run")
            stretches = header["stretches"] if header["version"] > 1 else [WHOLE] * len(header["migrated_at"])
            islands = [
                Island(
                    **_arrays(stored, index, header["version"], search),
                    migrated_at=int(migrated_at),
                    stretch=(int(first), int(stop)),
                )
                for index, (migrated_at, (first, stop)) in enumerate(zip(header["migrated_at"], stretches, strict=True))
            ]
        for island in islands:
            _check_fit(island, search)
        whereabouts = [Whereabouts(**where) for where in header["whereabouts"]]
        return State(islands, whereabouts, header["epoch"], header["seconds"], header["kernel_seconds"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(path, f"damaged, or not made for this run's settings: {error}") from None


def _arrays(stored: Mapping[str, Array], index: int, version: int, search: Search) -> dict[str, Array]:
    if version > 2:
        return {name: stored[f"{index}.{name}"] for name in ARRAYS}
    blank = new_island(search.problem, search.colony, 0, 0)
    arrays = {name: getattr(blank, name) if name in SINCE_VERSION_3 else stored[f"{index}.{name}"] for name in ARRAYS}
    # Until version 2, a colony that worked on one schedule in windows kept these two in its idle second source.
    if search.colony.algorithm == "mabc" and search.problem.in_windows and search.problem.tactics.one_schedule:
        arrays["stalls"], arrays["landmark"] = arrays["trials"][1:2].copy(), arrays["scores"][1:2].copy()
    return arrays


def _check_fit(island: Island, search: Search) -> None:
    """Kernels do not check indices, so a file must not be able to give them a wrong one."""
    blank = new_island(search.problem, search.colony, 0, 0)
    for name in ARRAYS:
        found, expected = getattr(island, name), getattr(blank, name)
        rows_vary = (len(expected) == 0 and expected.ndim > 1) or (name == "memory" and len(found) > 0 < len(expected))
        if found.dtype != expected.dtype or found.shape[rows_vary:] != expected.shape[rows_vary:]:
            raise ValueError(f"{name} has the wrong shape")
    if not 0 <= island.stretch[0] <= island.stretch[1] <= len(search.problem.order):
        raise ValueError("a stretch lies outside the schedule")
    if len(island.memory) and not is_sound(search.problem, island.memory):
        raise ValueError("its prices or its cooling are out of range")
    founded = island.founded_sources
    if (
        not founded >= 0
        or not min(founded, 1)
        <= len(island.archive_scores)
        == len(island.archive_sequences)
        <= search.colony.archive_size
    ):
        raise ValueError("the archive has the wrong size")
    for sequence in (*island.sources[:founded], *island.archive_sequences, *island.arrivals):
        if not _is_solution(search.problem, sequence):
            raise ValueError("it holds a sequence that is no schedule of this instance")


def _is_solution(problem: Problem, sequence: Array) -> bool:
    if problem.crews and staff_and_leads(problem, sequence)[0].max(initial=0) >= problem.crews.serves.shape[1]:
        return False
    sequence = sequence[: len(problem.order)]
    if sequence.max(initial=0) >= max(1, len(problem.mode_job)):
        return False
    by_job = sequence[np.argsort(problem.mode_job[sequence], kind="stable")]
    if (problem.mode_operation[by_job] != np.arange(len(sequence))).any():
        return False
    if not problem.links:
        return True
    position = np.argsort(problem.mode_operation[sequence])
    return bool((position[problem.links.before] < np.repeat(position, np.diff(problem.links.first_before))).all())


def save_warm_start(path: Path, sequences: Array) -> None:
    """Until the first checkpoint, this is what `resume` starts from."""
    with replacing(path) as draft, draft.open("wb") as file:
        np.save(file, sequences, allow_pickle=False)


def load_warm_start(path: Path, search: Search) -> Array:
    try:
        sequences = np.load(path, allow_pickle=False)
        _check_fit(new_island(search.problem, search.colony, 0, 0, sequences), search)
    except (ValueError, EOFError) as error:
        raise InputError(path, f"damaged: {error}") from None
    return sequences


class Checkpointer:
    """A listener that writes on its own thread, so that a slow disk does not leave the hosts idle."""

    def __init__(self, path: Path, run_uid: str, interval: float) -> None:
        self._path, self._run_uid, self._interval = path, run_uid, interval
        self._thread = ThreadPoolExecutor(1, "checkpoint")
        self._writing: Future[None] | None = None
        self._due = 0.0

    def __call__(self, epoch: Epoch, state: State) -> None:
        if self._writing and self._writing.done():
            writing, self._writing = self._writing, None
            writing.result()  # raises if the disk is full
        if self._writing is None and state.seconds >= self._due:
            self._due = state.seconds + self._interval
            self._writing = self._thread.submit(save_checkpoint, self._path, state.snapshot(), self._run_uid)

    def finish(self, state: State) -> None:
        self._thread.shutdown()
        save_checkpoint(self._path, state, self._run_uid)
