"""Running mabc for a benchmark. No result leaves here without passing the verifier."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil
import tomli_w

from mabc_core.compiling import Array
from mabc_core.model.instance import Instance
from mabc_core.model.objectives import OBJECTIVES
from pipeline import Result, read_instance, solve, verify
from pipeline.folder.parquet import read_table
from pipeline.folder.plans import front_values
from pipeline.folder.run import read_epochs
from pipeline.formats.grids import write_grid
from pipeline.outputs.wording import rough_number

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks/results"
IMAGES = ROOT / "docs/images"
INSTANCES = Path(os.environ.get("MABC_INSTANCES", ROOT.parent / "shared/instances"))
SECONDS = 10
SEEDS = range(1, 1 + int(os.environ.get("MABC_SEEDS", 3)))
# Figures come after the search, and no table needs them.
without_pictures = patch("pipeline.outputs.previews.write_previews", lambda run: [])


@dataclass
class Outcome:
    values: Array  # a row per solution: the expected value of each objective
    triangle: tuple[float, ...] = ()  # of the least makespan
    curve: list[tuple[float, float]] = field(default_factory=list)  # seconds, and best makespan or hypervolume
    record: dict[str, Any] = field(default_factory=dict)
    orders: list[list[tuple[int, int]]] = field(default_factory=list)  # a peer's: operations and machines, by start

    @property
    def makespan(self) -> float:
        return self.least("makespan")

    def least(self, objective: str) -> float:
        return float(self.values[:, list(OBJECTIVES).index(objective)].min()) if len(self.values) else np.inf


def load(name: str) -> Instance:
    paths = (path for path in INSTANCES.glob(f"*/{name}.*") if path.suffix != ".csv" and "zero" not in path.parent.name)
    return read_instance(next(paths), notes=[])


def write_works(folder: Path, *recipe: object) -> Path:
    """An order book from the generator that comes with the data."""
    path = folder / "works.json"
    path.write_bytes(subprocess.check_output([sys.executable, INSTANCES.parent / "works.py", *map(str, recipe)]))
    return path


def references(folder: str, objective: str) -> dict[str, float]:
    with (INSTANCES / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(folder) and row["objective"] == objective]
    return {Path(row["file"]).stem: float(row["reference"]) for row in rows}


def above(value: float, reference: float) -> str:
    """A value that meets its reference keeps all its digits, or it might seem to beat it."""
    digits = 10 if value == reference else 4
    return "none" if value == np.inf else f"{rough_number(value, digits)} ({value / reference - 1:+.1%})"


def over_seeds(values: Sequence[float], digits: int) -> str:
    """The mean, and how far the farthest run lies from it."""
    mean = float(np.mean(values))
    spread = float(np.abs(np.array(values) / mean - 1).max())
    return f"{rough_number(mean, digits)} ± {spread:.{0 if digits < 3 else 1}%}"


def checked(folder: Path) -> Result:
    if mismatches := verify(folder):
        raise AssertionError(mismatches)
    return Result(folder)


def run(instance: Instance, **settings: Any) -> Outcome:
    """Two islands on threads for ten seconds, unless told otherwise."""
    settings = {
        "islands": 2,
        "time_limit": None if "generations" in settings else SECONDS,
        "tracking": False,
        "local": True,
        "seed": 1,
        **settings,
    }
    with tempfile.TemporaryDirectory() as scratch:
        result = checked(solve(instance, out=scratch, **settings).folder)
        first, *others = result.record["config"]["objectives"]
        measure = "hypervolume" if others else f"best_{first}"
        curve = [(entry["time"], entry["metrics"][measure]) for entry, _ in read_epochs(result.folder)]
        triangle = tuple(result.front[f"makespan_{corner}"][0].as_py() for corner in ("low", "mode", "high"))
        outcome = Outcome(front_values(result.front), triangle, curve, result.record)
    print(
        f"{instance.name} {json.dumps(settings)}: {outcome.least(first):g}",
        file=sys.stderr,
    )
    return outcome


def command(*arguments: object, cwd: str | Path, **environment: str) -> tuple[float, str]:
    """Wall time and output of the real `mabc` command."""
    started = time.perf_counter()
    program = [str(Path(sys.executable).with_name("mabc")), *map(str, arguments)]
    output = subprocess.check_output(program, cwd=cwd, env={**os.environ, **environment}, text=True)
    return time.perf_counter() - started, output


def benchmark(pattern: str, references: dict[str, float], replicates: int, **settings: Any) -> list[dict[str, Any]]:
    """The gaps of a benchmark study, which verifies its own schedules. Each run has one core."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_grid(folder / "best.csv", [("instance", "reference"), *references.items()], "")
        study = {"design": "benchmark", "instances": [f"{INSTANCES.resolve()}/{pattern}"], "reference": "best.csv"}
        (folder / "study.toml").write_text(tomli_w.dumps({**study, "replicates": replicates, "run": settings}))
        command("study", "study.toml", "--out", "out", "--local", "--no-tracking", cwd=folder)
        gaps = read_table(folder / "out/gaps.parquet").to_pylist()
    if any(row["runs"] < replicates for row in gaps):
        raise AssertionError(gaps)
    return gaps


def peak_actor_memory(action: Callable[[], object]) -> float:
    """In MiB, of the islands on a Ray that the action starts."""
    peak = [0]
    done = threading.Event()

    def watch() -> None:
        while not done.wait(1):
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    if process.name().startswith("ray::Island"):
                        peak.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    try:
        action()
    finally:
        done.set()
    return max(peak) / 2**20


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return ("none" if value == np.inf else f"{value:.10g}") if isinstance(value, float) else str(value)

    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in [header, ["---"] * len(header), *rows])
