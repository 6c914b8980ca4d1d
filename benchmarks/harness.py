"""Running mabc for a benchmark. No result leaves here without passing the verifier."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from mabc_core.model.instance import Array, Instance
from pipeline import Result, read_instance, solve, verify
from pipeline.folder.run import read_epochs
from pipeline.study.trials import front_values

ROOT = Path(__file__).parents[1]
RESULTS, IMAGES = ROOT / "benchmarks/results", ROOT / "docs/images"
INSTANCES = Path(os.environ.get("MABC_INSTANCES", ROOT.parent / "shared/instances"))
SECONDS, SEEDS = 10, range(1, 6)


@dataclass
class Outcome:
    values: Array  # a row per solution: expected makespan, expected workload, agreement
    triangle: tuple[float, ...] = ()  # of the least makespan
    curve: list[tuple[float, float]] = field(default_factory=list)  # seconds, and best makespan or hypervolume
    record: dict[str, Any] = field(default_factory=dict)

    @property
    def makespan(self) -> float:
        return float(self.values[:, 0].min()) if len(self.values) else np.inf


def load(name: str) -> Instance:
    return read_instance(
        next(path for path in INSTANCES.glob(f"*/{name}.*") if path.suffix != ".csv" and "zero" not in path.parent.name)
    )


def checked(folder: Path) -> Result:
    if mismatches := verify(folder):
        raise AssertionError(mismatches)
    return Result(folder)


def run(instance: Instance, keep: Path | None = None, **settings: Any) -> Outcome:
    """Two islands for ten seconds, unless told otherwise. Figures are skipped: they come after the search."""
    settings = {
        "islands": 2,
        "time_limit": None if "generations" in settings else SECONDS,
        "tracking": False,
        **settings,
    }
    with tempfile.TemporaryDirectory() as scratch, patch("pipeline.outputs.previews.write_previews"):
        result = checked(solve(instance, out=keep or scratch, **settings).folder)
        measure = "best_makespan" if len(result.record["config"]["objectives"]) == 1 else "hypervolume"
        curve = [(entry["time"], entry["metrics"][measure]) for entry, _ in read_epochs(result.folder)]
        triangle = tuple(result.front[f"makespan_{corner}"][0].as_py() for corner in ("low", "mode", "high"))
        outcome = Outcome(front_values(result.front), triangle, curve, result.record)
    print(
        f"{instance.name} {json.dumps(settings)}: {outcome.makespan:g}, hypervolume {result.record['hypervolume']:.4f}",
        file=sys.stderr,
    )
    return outcome


def command(*arguments: object, cwd: str | Path, **environment: str) -> tuple[float, str]:
    """Wall time and output of the real `mabc` command."""
    started = time.perf_counter()
    program = [str(Path(sys.executable).with_name("mabc")), *map(str, arguments)]
    output = subprocess.check_output(program, cwd=cwd, env={**os.environ, **environment}, text=True)
    return time.perf_counter() - started, output


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return ("none" if value == np.inf else f"{value:g}") if isinstance(value, float) else str(value)

    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in [header, ["---"] * len(header), *rows])
