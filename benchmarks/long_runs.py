"""Whether a long run beats a short one."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mabc
from benchmarks.harness import SEEDS, checked, load, over_seeds, table, without_pictures
from benchmarks.lateness import judged

LIMITS = (10, 60, 600)
SHOPS = {"works-2": None, "dmu76": "makespan"}


def _value(name: str, seconds: int, seed: int) -> float:
    with tempfile.TemporaryDirectory() as scratch, without_pictures:
        quietly = {"islands": 1, "local": True, "tracking": False, "seed": seed}
        mabc.solve(load(name), out=scratch, objectives=SHOPS[name], time_limit=seconds, **quietly)
        result = checked(Path(scratch))
        return float(result.record["best"]["makespan"]) if SHOPS[name] else judged(result)


def _row(name: str) -> list[str]:
    digits = 3 if SHOPS[name] else 2
    cells = [over_seeds([_value(name, seconds, seed) for seed in SEEDS], digits) for seconds in LIMITS]
    return [f"{name}: {SHOPS[name] or 'lateness'}", *cells]


def long_runs() -> str:
    """One island on one core for each shop."""
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        return table(["", *(f"{seconds} s" for seconds in LIMITS)], processes.map(_row, SHOPS))
