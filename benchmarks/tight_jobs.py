"""What the repaired start gains on made-up job shops whose lower bound can be reached."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, product
from statistics import mean

import numpy as np

from benchmarks.harness import SEEDS, run, table
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation

OPTIMUM = 100_000
SECONDS = 3
SIZES = ((40, 40), (100, 100))  # machines, and operations on each
JOBS_PER_MACHINE = (1.08, 1.3, 1.6, 2.0)


def cut_from_a_full_plan(machines: int, steps: int, jobs_per_machine: float, seed: int) -> Instance:
    """Each machine's time is cut into operations, and each of those goes to another job that is free when it begins.

    Some jobs are chosen more readily than others, so they differ in length.
    """
    rng = random.Random(seed)
    pieces = [
        (begins, ends, machine)
        for machine in range(machines)
        for begins, ends in pairwise([0, *sorted(rng.sample(range(1, OPTIMUM), steps - 1)), OPTIMUM])
    ]
    jobs = [Job(f"J{number}", []) for number in range(round(machines * jobs_per_machine))]
    eagerness = [rng.lognormvariate(0, 2) for _ in jobs]
    free = [0] * len(jobs)
    last: dict[int, int] = {}
    for begins, ends, machine in sorted(pieces):
        idle = [job for job, instant in enumerate(free) if instant <= begins]
        others = [job for job in idle if job != last.get(machine)] or idle
        job = last[machine] = rng.choices(others, [eagerness[job] for job in others])[0]
        jobs[job].operations.append(Operation({machine: (ends - begins,) * 3}))
        free[job] = ends
    names = [f"M{machine}" for machine in range(machines)]
    return Instance.build("full", names, [job for job in jobs if job.operations])


def _tightness(shop: Instance) -> float:
    return float(np.median(np.bincount(shop.operation_job, shop.mode_time[:, 1]))) / OPTIMUM


def _gap(shops: list[Instance], disable: str) -> str:
    settings = {"objectives": "makespan", "islands": 1, "time_limit": SECONDS, "disable": disable}
    with ThreadPoolExecutor(2) as threads:
        return f"{mean(threads.map(lambda shop: run(shop, **settings).makespan, shops)) / OPTIMUM - 1:.0%}"


def tight_jobs() -> str:
    rows = []
    for (machines, steps), jobs in product(SIZES, JOBS_PER_MACHINE):
        shops = [cut_from_a_full_plan(machines, steps, jobs, seed) for seed in SEEDS]
        tightness = mean(map(_tightness, shops))
        rows.append([f"{machines * steps:,}", f"{tightness:.2f}", _gap(shops, ""), _gap(shops, "pricing")])
    return table(["operations", "a job's share", "default", "without the repaired start"], rows)
