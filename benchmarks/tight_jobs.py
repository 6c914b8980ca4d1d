"""Whether the threshold `tight_jobs` marks the shops in which a repaired start pays, on made-up job shops."""

import random
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from statistics import mean

from benchmarks.harness import run, table
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation

OPTIMUM = 100_000
SECONDS = 3
SEEDS = (1, 2)
SIZES = ((30, 30), (60, 80))  # machines, and operations on each
SHARES = (0.97, 0.94, 0.91, 0.85, 0.75, 0.5)  # of the plan, that the average job lasts
ALWAYS = 0.01
NEVER = 2.0


def cut_from_a_full_plan(machines: int, steps: int, share: float, seed: int) -> Instance:
    """Each machine's time is cut into operations, and each of those goes to a job that is free when it begins."""
    rng = random.Random(seed)
    pieces = [
        (begins, ends, machine)
        for machine in range(machines)
        for begins, ends in pairwise([0, *sorted(rng.sample(range(1, OPTIMUM), steps - 1)), OPTIMUM])
    ]
    jobs = [Job(f"J{number}", []) for number in range(round(machines / share))]
    free = [0] * len(jobs)
    for begins, ends, machine in sorted(pieces):
        job = rng.choice([job for job, instant in enumerate(free) if instant <= begins])
        jobs[job].operations.append(Operation({machine: (ends - begins,) * 3}))
        free[job] = ends
    return Instance.build(f"full-{share}", [f"M{machine}" for machine in range(machines)], jobs)


def _gap(size: tuple[int, int], share: float, threshold: float) -> str:
    def makespan(seed: int) -> float:
        shop = cut_from_a_full_plan(*size, share, seed)
        settings = {"islands": 1, "time_limit": SECONDS, "tuning": {"tight_jobs": threshold}}
        return run(shop, objectives="makespan", seed=seed, **settings).makespan

    with ThreadPoolExecutor(2) as threads:
        return f"{mean(threads.map(makespan, SEEDS)) / OPTIMUM - 1:.1%}"


def tight_jobs() -> str:
    rows = [
        [f"{size[0] * size[1]:,}", start, *(_gap(size, share, threshold) for share in SHARES)]
        for size in SIZES
        for start, threshold in (("repaired", ALWAYS), ("constructed", NEVER))
    ]
    return table(["operations", "start", *map(str, SHARES)], rows)
