"""How much of the cores goes to search, and what the driver costs as islands multiply."""

import json
import pickle
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyarrow.parquet as pq

from benchmarks.harness import ROOT, checked, command, load, table
from cluster.backends import open_backend
from cluster.driver import Driver
from cluster.hosts import Pool, Task
from cluster.on_ray.runtime import Demand
from cluster.search import Search, State
from mabc_core.compiling import Array
from mabc_core.model.instance import Instance
from mabc_core.search.island import Island
from pipeline import RunConfig, write_instance
from pipeline.folder.checkpoint import save_checkpoint
from pipeline.folder.study import trial_folders
from pipeline.generate import generate
from pipeline.run.journal import Journal
from pipeline.run.setup import Prepared


def _kernel_share(instance: Instance, *flags: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        write_instance(instance, Path(scratch, "shop.json"))
        command("solve", "shop.json", "--islands", 2, "--time-limit", 10, "--out", "run", *flags, cwd=scratch)
        record = checked(Path(scratch, "run")).record
    return f"{record['kernel_seconds'] / 2 / record['search_seconds']:.1%}"


def _filled(island: Island, size: int) -> Island:
    """With an archive as full as hours of search leave it: copies of one member, scored so that none beats another."""
    scores = island.archive_scores[0] + np.arange(size)[:, None] * [1, -1, 0]
    return replace(island, archive_scores=scores, archive_sequences=island.archive_sequences[[0] * size])


def _driver_costs(instance: Instance) -> Iterator[tuple[int, Array, float, float]]:
    """By island count: CPU seconds per epoch (loop, whole process), bytes per epoch, and seconds per checkpoint."""
    prepared = Prepared.of(instance)
    config = RunConfig(time_limit=1e6).resolved(instance)
    search = prepared.search(config)
    with (
        open_backend(False, None, Demand()) as backend,
        tempfile.TemporaryDirectory() as scratch,
        closing(backend.pool(search, 2, print, 30)) as pool,
    ):
        warm = State.start(search, 2, 1)
        Driver(search, warm, pool, interrupted=lambda: warm.seconds > 2).run()
        for islands in (8, 64, 256):
            full = [_filled(island, search.for_islands(islands).colony.archive_size) for island in warm.islands]
            state = State([full[index % 2] for index in range(islands)], [warm.whereabouts[0]] * islands)
            state.seconds = 1000.0  # by then epochs have their full length
            journal = Journal(Path(scratch), prepared.new_record(config))
            seconds = _cpu_per_epoch(search, state, pool, journal)
            migrants = [search.migration.receive(index, state.islands).arrivals for index in range(islands)]
            size = sum(len(pickle.dumps(value, 5)) for value in (*state.islands, *migrants))
            started = time.perf_counter()
            save_checkpoint(Path(scratch, "checkpoint.npz"), state, "")
            yield islands, seconds, size, time.perf_counter() - started


def _cpu_per_epoch(search: Search, state: State, pool: Pool, journal: Journal) -> Array:
    """Islands take their migrants in and report at once, so that two cores can stand in for many."""
    submit = pool.submit
    marks = []
    epochs = 4 + 400 // len(state.islands)
    with patch.object(pool, "submit", lambda task: submit(Task(task.index, task.island, 0, 0.0))):
        listeners = [journal, lambda *_: marks.append((time.thread_time(), time.process_time()))]
        Driver(search, state, pool, listeners, lambda: len(marks) >= epochs).run()
    return np.median(np.diff(marks[:epochs], axis=0), axis=0)


def scale() -> str:
    shops = {"80 (LD5)": load("LD5"), "10,000": generate(1000, 10, 50, 1)}
    shares = [[name, _kernel_share(instance), _kernel_share(instance, "--local")] for name, instance in shops.items()]
    rows = []
    epoch = RunConfig().longest_epoch
    for name, instance in shops.items():
        for islands, (loop, process), size, checkpoint in _driver_costs(instance):
            cores = f"{round(0.1 * epoch / (loop / islands), -1):,.0f}"
            costs = [f"{loop * 1e3:.0f} ms", f"{process * 1e3:.0f} ms", f"{size / 1e6:.1f} MB", f"{checkpoint:.2f} s"]
            rows.append([name, islands, *costs, cores])
    header = [
        "operations",
        "islands",
        "driver's loop",
        "with Ray's threads",
        "bytes",
        "a checkpoint",
        "projected cores",
    ]
    return table(["operations", "in kernels, on Ray", "with `--local`"], shares) + "\n\n" + table(header, rows)


def studies() -> str:
    """The two shipped studies, on Ray and with MLflow."""
    parts = []
    for name in ("study-paper", "study-algorithms"):
        with tempfile.TemporaryDirectory() as scratch:
            seconds, _ = command("study", ROOT / f"configs/{name}.toml", "--out", "out", cwd=scratch)
            out = Path(scratch, "out")
            record = json.loads((out / "study.json").read_text())
            kernels = sum(checked(trial).record["kernel_seconds"] for trial in trial_folders(out))
            during = kernels / 2 / record["trial_wall_seconds"]
            overall = kernels / 2 / seconds
            shares = f"{during:.0%} of both cores while trials ran, {overall:.0%} of the whole"
            parts += [f"{name}: {seconds:.0f} s. In kernels: {shares}.", record["verdict"]]
            for summary in ("effects", "comparison", "rank_tests"):
                if (out / f"{summary}.parquet").exists():
                    rows = pq.read_table(out / f"{summary}.parquet").to_pylist()
                    parts.append(table(list(rows[0]), [list(row.values()) for row in rows]))
            for file in ("effects.png", "fronts.png", "report.html"):
                if (out / file).exists():
                    (ROOT / f"benchmarks/results/{name}-{file}").write_bytes((out / file).read_bytes())
    return "\n\n".join(parts)
