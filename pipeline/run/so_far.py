"""The best plans of a run that is still going on, or whose driver was killed."""

import shutil
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import pyarrow as pa

from cluster.epochs import Epoch
from cluster.search import Search, State
from pipeline.config import RunConfig, validated
from pipeline.errors import InputError
from pipeline.files import replacing
from pipeline.folder import run as names
from pipeline.folder.checkpoint import load_checkpoint
from pipeline.folder.run_folder import RunFolder
from pipeline.run.history import write_history
from pipeline.run.journal import Journal
from pipeline.run.setup import Prepared
from pipeline.run.tables import write_tables

# The previews may take this share of the driver's time.
MOST_SHARE = 0.03


def _write_plans(
    source: Path, record: names.Record, prepared: Prepared, search: Search, state: State, out: Path
) -> RunFolder:
    """As a run folder of their own."""
    for name in (names.INSTANCE, names.REPLAN):
        if (source / name).exists():
            shutil.copyfile(source / name, out / name)
    journal = Journal(out, record)
    timetabler = prepared.timetabler(record["config"]["fuzzy_max"])
    journal.note_state(state)
    journal.note_front(
        write_tables(out, timetabler, search, state, record["config"]["seed"]), search, prepared.instance
    )
    journal.save(stop_reason="still searching")
    plans = RunFolder(out)
    plans.instance = prepared.instance
    plans.timetabler = timetabler
    return plans


def from_checkpoint(run: RunFolder, out: Path) -> RunFolder:
    if not (run.folder / names.CHECKPOINT).exists():
        raise InputError(run.folder, "the run has no plan yet; its first comes seconds after the search begins")
    record = names.load_record(run.folder)
    config = validated(RunConfig, record["config"], run.folder / names.RECORD)
    prepared = Prepared.of(run.instance, run.replan.progress(run.instance) if run.replan else None, config.fuzzy_max)
    search = prepared.search(config)
    state = load_checkpoint(run.folder / names.CHECKPOINT, search, record["uid"])
    return _write_plans(run.folder, record, prepared, search, state, out)


class Previewer:
    """A listener that now and then redraws the report and the pictures, on its own thread."""

    def __init__(
        self, journal: Journal, prepared: Prepared, search: Search, interval: float, notify: Callable[[str], None]
    ) -> None:
        self._journal = journal
        self._prepared = prepared
        self._search = search
        self._notify = notify
        self._interval = interval
        self._due = journal.record["search_seconds"] + interval / 4
        self._thread = ThreadPoolExecutor(1, "previews")
        self._is_over = False
        self._drawing: Future[tuple[names.Record, float]] | None = None

    def __call__(self, epoch: Epoch, state: State) -> None:
        if self._drawing and self._drawing.done():
            drawing = self._drawing
            self._drawing = None
            try:
                self._journal.record["so_far"], seconds = drawing.result()
            except Exception as error:  # the search matters more
                self._notify(f"Warning: the report of the best plan so far could not be written: {error}")
                self._due = float("inf")
                return
            self._due = state.seconds + max(self._interval, seconds / MOST_SHARE)
            self._journal.save()
        ends_soon = (self._search.budget.time_limit or float("inf")) - state.seconds < self._interval / 4
        if self._drawing is None and state.seconds >= self._due and not ends_soon:
            copies = deepcopy(self._journal.record), state.snapshot(), self._journal.history.table()
            self._drawing = self._thread.submit(self._draw, *copies)

    def _draw(self, record: names.Record, state: State, history: pa.Table) -> tuple[names.Record, float]:
        from pipeline.outputs.previews import write_previews

        started = time.monotonic()
        folder = self._journal.folder
        with tempfile.TemporaryDirectory() as scratch:
            plans = _write_plans(folder, record, self._prepared, self._search, state, Path(scratch))
            write_history(plans.folder, history)
            outlook = write_previews(plans)
            for name in () if self._is_over else names.PREVIEWS:
                with suppress(FileNotFoundError), replacing(folder / name) as draft:
                    shutil.copyfile(plans.folder / name, draft)
        summary = {key: plans.record[key] for key in ("search_seconds", "recommended", "front_size", "best")}
        return summary | {"outlook": outlook}, time.monotonic() - started

    def close(self) -> None:
        """Waits, since the last previews must not be overwritten by these."""
        self._is_over = True
        self._thread.shutdown()
        self._journal.record.pop("so_far", None)
