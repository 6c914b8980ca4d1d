"""The lateness of the plan that a planner is handed. Every plan is judged by one simulation, which no search saw."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import mabc
from benchmarks.harness import (
    INSTANCES,
    SECONDS,
    SEEDS,
    checked,
    command,
    load,
    peak_actor_memory,
    references,
    table,
    without_pictures,
    write_works,
)
from mabc_core.model.instance import Instance
from mabc_core.model.simulation import simulate
from mabc_core.model.timetable import Solution
from pipeline.outputs.wording import rough_number
from pipeline.run.setup import Prepared

DRAWS = 2000
SEED = 12345
LARGE = 10_000
LARGE_SECONDS = 30
PARTS = ("pricing", "dispatching", "annealing", "windows", "screening", "exchanges", "retiming")
ABLATED = ("plant-2", "plant-3", "works-1", "works-2")
ABLATED_RECIPE = (11, 150, 10, 12)
ABLATION_SECONDS = 2
ABLATION_SEEDS = range(1, 13)  # plant-2 differs by a quarter between seeds


def judged(result: mabc.Result) -> float:
    return float(result.simulate(draws=DRAWS, seed=SEED).summary["tardiness_mean"][0].as_py())


def _on_threads(instance: Instance, seconds: float, **settings: Any) -> float:
    def one(seed: int) -> float:
        with tempfile.TemporaryDirectory() as scratch:
            quietly = {"islands": 2, "local": True, "tracking": False, "seed": seed}
            mabc.solve(instance, out=scratch, time_limit=seconds, **quietly, **settings)
            return judged(checked(Path(scratch)))

    return geometric_mean(map(one, SEEDS))


def default_command(path: Path, seconds: float, seed: int) -> list[float]:
    """The lateness, the plain rule's, the time to the first plan, an island's peak memory, and the search's time."""
    with tempfile.TemporaryDirectory() as scratch:
        flags = ["--islands", 2, "--time-limit", seconds, "--seed", seed, "--out", "run", "--no-tracking"]
        memory = peak_actor_memory(lambda: command("solve", path, *flags, cwd=scratch))
        result = checked(Path(scratch, "run"))
        record = result.record
        first = np.min(result.history["time"])
        return [judged(result), record["other_floors"]["plain_rule"], first, memory, record["search_seconds"]]


def lateness() -> str:
    rows = []
    for folder in ("plants", "works"):
        for name in references(folder, "lateness"):
            instance = load(name)
            path = INSTANCES.resolve() / folder / f"{name}.json"
            seconds = LARGE_SECONDS if instance.num_operations >= LARGE else SECONDS
            runs = [default_command(path, seconds, seed) for seed in SEEDS]
            late, rule, first, memory, _ = map(geometric_mean, zip(*runs, strict=True))
            fuzzy = _on_threads(instance, seconds, objectives="tardiness")
            figures = [rough_number(value, 2) for value in (late, rule, fuzzy)]
            rows.append([name, f"{instance.num_operations:,}", *figures, f"{first:.1f} s", f"{memory:.0f} MiB"])
    header = ["operations", "default", "the plain rule", "fuzzy `tardiness`", "first plan", "peak per island"]
    return table(["", *header], rows)


def lateness_peers() -> str:
    """Job shops, whose times here run from 0.8 to 1.5 times the published ones. Tenths keep the means whole."""
    from benchmarks.peers import cp_sat

    rows = []
    for name in ("la21-1.3", "la26-1.3", "la36-1.3"):
        crisp = load(name)
        instance = replace(crisp, mode_time=crisp.mode_time * [8, 10, 15], due=crisp.due * 10)
        (order,) = cp_sat(replace(instance, mode_time=crisp.mode_time * 11), "tardiness").orders
        modes = np.array([instance.mode_of(operation, machine) for operation, machine in order])
        late_by = simulate(Prepared.of(instance).timetabler("ranking"), Solution(modes), DRAWS, SEED).late_by
        ours = [_on_threads(instance, SECONDS, objectives=objective) for objective in ("lateness", "tardiness")]
        rows.append([name, *(rough_number(late / 10, 2) for late in (*ours, instance.weight @ late_by))])
    return table(["", "`lateness`", "fuzzy `tardiness`", "CP-SAT on mean times"], rows)


def _one_island(shop: Instance, part: str, seed: int) -> float:
    with tempfile.TemporaryDirectory() as scratch, without_pictures:
        quietly = {"islands": 1, "local": True, "tracking": False, "seed": seed}
        mabc.solve(shop, out=scratch, objectives="lateness", time_limit=ABLATION_SECONDS, disable=part, **quietly)
        return judged(checked(Path(scratch)))


def lateness_ablation() -> str:
    """The lateness without each part, as a multiple of that with all of them. Two runs go at a time."""
    shops = {name: load(name) for name in ABLATED}
    with tempfile.TemporaryDirectory() as scratch:
        shops["a new book"] = mabc.read_instance(write_works(Path(scratch), *ABLATED_RECIPE), notes=[])
    runs = list(product(shops.values(), ("", *PARTS), ABLATION_SEEDS))
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        logs = np.log(list(processes.map(_one_island, *zip(*runs, strict=True))))
    by_shop = logs.reshape(len(shops), -1, len(ABLATION_SEEDS))
    rows = []
    for place, part in enumerate(PARTS, 1):
        losses = by_shop[:, place] - by_shop[:, 0]
        error = np.sqrt(losses.var(axis=1, ddof=1).mean() / losses.size)
        ratios = [f"{ratio:.2f}" for ratio in np.exp(losses.mean(axis=1))]
        rows.append([f"`{part}`", *ratios, f"**{np.exp(losses.mean()):.2f}** ± {error:.0%}"])
    return table(["without", *shops, "all"], rows)
