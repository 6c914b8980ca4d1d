"""The driver's state on disk: numpy arrays and JSON in one zip file, with no pickle."""

import json
import zipfile
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cluster.epochs import Epoch
from cluster.search import Search, State, Whereabouts
from mabc_core.compiling import Array
from mabc_core.search.island import Island, new_island
from mabc_core.search.notes import Notes
from mabc_core.search.operators.pricing.market import are_sound
from mabc_core.search.problem import Problem
from mabc_core.search.solutions import staff_and_leads
from pipeline.errors import InputError
from pipeline.files import check_format, replacing
from pipeline.folder.old_checkpoints import old_island, rescored

FORMAT = "mabc-checkpoint"
VERSION = 4
ARRAYS = [field.name for field in fields(Island) if field.name not in ("notes", "migrated_at", "segment")]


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
        "segments": [island.segment for island in state.islands],
        "notes": [asdict(island.notes) for island in state.islands],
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
            is_old = header["version"] < VERSION
            read = partial(old_island, search) if is_old else _island
            islands = [read(stored, header, index) for index in range(len(header["migrated_at"]))]
        for island in islands:
            _check_fit(island, search)
        if is_old:
            islands = [rescored(search.problem, island) for island in islands]
        whereabouts = [Whereabouts(**where) for where in header["whereabouts"]]
        return State(islands, whereabouts, header["epoch"], header["seconds"], header["kernel_seconds"])
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(path, f"damaged, or not made for this run's settings: {error}") from None


def _island(stored: Mapping[str, Array], header: Any, index: int) -> Island:
    notes = header["notes"][index]
    (first, stop) = header["segments"][index]
    return Island(
        **{name: stored[f"{index}.{name}"] for name in ARRAYS},
        notes=Notes(**notes | {"landmark": tuple(notes["landmark"])}),
        migrated_at=int(header["migrated_at"][index]),
        segment=(int(first), int(stop)),
    )


def _check_fit(island: Island, search: Search) -> None:
    """Kernels do not check indices, so a file must not be able to give them a wrong one."""
    blank = new_island(search.problem, search.colony, 0, 0)
    for name in ARRAYS:
        found = getattr(island, name)
        expected = getattr(blank, name)
        rows_vary = len(expected) == 0
        if (found.dtype, found.ndim, found.shape[rows_vary:]) != (
            expected.dtype,
            expected.ndim,
            expected.shape[rows_vary:],
        ):
            raise ValueError(f"{name} has the wrong shape")
    if not 0 <= island.segment[0] <= island.segment[1] <= len(search.problem.order):
        raise ValueError("a segment lies outside the schedule")
    if not (island.notes.is_sound(len(search.problem.order)) and are_sound(search.problem, island.prices)):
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
    if problem.lists:
        return bool(np.isfinite(sequence.view(np.float32)).all())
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
        self._path = path
        self._run_uid = run_uid
        self._interval = interval
        self._thread = ThreadPoolExecutor(1, "checkpoint")
        self._writing: Future[None] | None = None
        self._due = 0.0

    def __call__(self, epoch: Epoch, state: State) -> None:
        if self._writing and self._writing.done():
            writing = self._writing
            self._writing = None
            writing.result()  # raises if the disk is full
        if self._writing is None and state.seconds >= self._due:
            self._due = state.seconds + self._interval
            self._writing = self._thread.submit(save_checkpoint, self._path, state.snapshot(), self._run_uid)

    def finish(self, state: State) -> None:
        self._thread.shutdown()
        save_checkpoint(self._path, state, self._run_uid)
