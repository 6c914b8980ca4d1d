"""How much of the cores goes to search, and what the driver costs as islands multiply."""

import json
import pickle
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.harness import ROOT, checked, command, load, table
from cluster.backends import open_backend
from cluster.driver import Driver
from cluster.hosts import Task
from cluster.search import State
from mabc_core.instance import Instance
from pipeline import RunConfig, write_instance
from pipeline.generate import generate
from pipeline.run.checkpoint import save_checkpoint
from pipeline.run.journal import Journal
from pipeline.run.setup import Prepared
from pipeline.study.folder import trial_folders


def _kernel_share(instance: Instance, *flags: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        write_instance(instance, Path(scratch, "shop.json"))
        command("solve", "shop.json", "--islands", 2, "--time-limit", 10, "--out", "run", *flags, cwd=scratch)
        record = checked(Path(scratch, "run")).record
    return f"{record['kernel_seconds'] / 2 / record['search_seconds']:.1%}"


def _driver_cost(instance: Instance, islands: int) -> tuple[float, float, float]:
    """CPU seconds of the driver's process and bytes to and from actors per epoch, and seconds per checkpoint."""
    prepared, config = Prepared.of(instance), RunConfig(time_limit=1e6, longest_epoch=3600).resolved(instance)
    search = prepared.search(config)
    with open_backend(False, None) as backend, tempfile.TemporaryDirectory() as scratch:
        # Islands that have searched for a while, so that their archives are as full as in a real run.
        warm = State.start(search, 2, 1)
        with closing(backend.pool(search, 2, print, 30)) as pool:
            Driver(search, warm, pool, interrupted=lambda: warm.seconds > 4).run()
        state = State([warm.islands[index % 2] for index in range(islands)], [warm.whereabouts[0]] * islands)
        marks, sizes = [], []
        with closing(backend.pool(search, islands, print, 30)) as pool:
            submit = pool.submit

            def submit_without_search(task: Task) -> None:
                sizes.append(task)
                submit(Task(task.index, task.island, 0, 0.0))

            pool.submit = submit_without_search  # type: ignore[method-assign]
            journal = Journal(Path(scratch), prepared.new_record(config))
            listeners = [journal, lambda *_: marks.append((time.process_time(), len(sizes)))]
            Driver(search, state, pool, listeners, lambda: len(sizes) > 1000 + 3 * islands).run()
        (start, first), (end, last) = marks[1], marks[-2]
        started = time.perf_counter()
        save_checkpoint(Path(scratch, "checkpoint.npz"), state, "")
        checkpoint = time.perf_counter() - started
    each_way = len(pickle.dumps(sizes[-1], 5)) + len(pickle.dumps(state.islands[0], 5))
    return (end - start) / (last - first) * islands, each_way * islands, checkpoint


def scale() -> str:
    shops = {"80 (LD5)": load("LD5"), "10,000": generate(1000, 10, 50, 1)}
    shares = [[name, _kernel_share(instance), _kernel_share(instance, "--local")] for name, instance in shops.items()]
    rows, epoch = [], RunConfig().longest_epoch
    with open_backend(False, None):
        for name, instance in shops.items():
            for islands in (8, 64, 256):
                seconds, size, checkpoint = _driver_cost(instance, islands)
                cores = f"{0.1 * epoch / (seconds / islands):,.0f}"
                rows.append(
                    [name, islands, f"{seconds * 1e3:.0f} ms", f"{size / 1e6:.1f} MB", f"{checkpoint:.2f} s", cores]
                )
    first = table(["operations", "in kernels, on Ray", "with `--local`"], shares)
    return (
        first
        + "\n\n"
        + table(
            [
                "operations",
                "islands",
                "driver CPU per epoch",
                "bytes per epoch",
                "one checkpoint",
                "projected cores at 10%",
            ],
            rows,
        )
    )


def studies() -> str:
    """The two shipped studies, on Ray and with MLflow."""
    parts = []
    for name in ("study-paper", "study-algorithms"):
        with tempfile.TemporaryDirectory() as scratch:
            seconds, _ = command("study", ROOT / f"configs/{name}.toml", "--out", "out", cwd=scratch)
            out = Path(scratch, "out")
            record = json.loads((out / "study.json").read_text())
            kernels = sum(checked(trial).record["kernel_seconds"] for trial in trial_folders(out))
            during, overall = kernels / 2 / record["trial_wall_seconds"], kernels / 2 / seconds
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
