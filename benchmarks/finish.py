"""The mean finish, on public job shops that each come with one draw of their times. No search sees that draw."""

import csv
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import mabc
from benchmarks.harness import INSTANCES, checked, table, without_pictures
from benchmarks.peers import verified
from mabc_core.compiling import Array
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation
from pipeline.folder.plans import read_plan

DRAWN = INSTANCES.parent / "sets/drawn"
SECONDS = 2
PUBLISHED = {"neural_policy": "neural policy", "stochastic_cp": "stochastic CP", "dispatch_rule": "dispatching rule"}


def _shop(machines: Array, triangles: Array) -> Instance:
    jobs = [
        Job(f"J{number}", [Operation({machine: tuple(time)}) for machine, time in zip(route, times, strict=True)])
        for number, (route, times) in enumerate(zip(machines.tolist(), triangles.tolist(), strict=True), 1)
    ]
    return Instance.build("drawn", [f"M{number}" for number in range(1, machines.max() + 2)], jobs)


def _real_makespan(machines: Array, triangles: Array, real: Array) -> float:
    """Of the plan's machine orders, as the verifier replays them with the stored draw."""
    shop = _shop(machines, triangles)
    with tempfile.TemporaryDirectory() as scratch, without_pictures:
        mabc.solve(shop, out=scratch, objectives="finish", time_limit=SECONDS, islands=1, local=True, tracking=False)
        plan = read_plan(checked(Path(scratch)))
    order = [(operation, plan.machine[operation]) for operation in plan.machine_order()]
    return float(verified(_shop(machines, np.stack([real] * 3, axis=-1)), [order])[0, 0])


def finish() -> str:
    """One island for each shop, and two shops at a time."""
    with (DRAWN / "reference.csv").open() as file:
        published = list(csv.DictReader(file))
    rows = []
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        for row in published:
            with np.load(DRAWN / row["file"], allow_pickle=False) as shops:
                triangles = np.stack([shops[corner] for corner in ("low", "mode", "high")], axis=-1)
                mean = np.mean(list(processes.map(_real_makespan, shops["machine"], triangles, shops["real"])))
            ours = f"{mean:.0f} ({mean / float(row['reference']) - 1:+.1%})"
            rows.append([Path(row["file"]).stem.replace("x", " × "), ours, *(row[name] for name in PUBLISHED)])
    return table(["jobs × machines", "mabc", *PUBLISHED.values()], rows)
