"""Random fuzzy shops with due windows."""

import numpy as np

from mabc_core.model.instance import Instance, Job, Operation, Triangle
from pipeline.errors import InputError
from pipeline.formats.shop import check_size

MOST_CHOICES = 5


def generate(jobs: int, operations: int, machines: int, seed: int = 0) -> Instance:
    """A shop with `operations` per job, each on two to five machines, and windows spread over the likely makespan."""
    if min(jobs, operations, machines) < 1 or seed < 0:
        raise InputError("generate", "jobs, operations and machines must be at least 1, and the seed at least 0")
    check_size("generate", f"{jobs:,} jobs of {operations:,} operations each", jobs * operations, machines)
    rng = np.random.default_rng(seed)

    def triangle(size: float, speed: float, down: float, up: float) -> Triangle:
        mode = round(size * (0.75 + 0.5 * speed))
        return round(mode * (1 - 0.25 * down)), mode, round(mode * (1 + 0.45 * up))

    def operation() -> Operation:
        size, choices = rng.uniform(8, 32), min(machines, int(rng.integers(2, MOST_CHOICES + 1)))
        able = rng.choice(machines, choices, replace=False).tolist()
        return Operation(
            {
                machine: triangle(size, *luck)
                for machine, luck in zip(able, rng.random((choices, 3)).tolist(), strict=True)
            }
        )

    shop = [Job(f"J{number}", [operation() for _ in range(operations)]) for number in range(1, jobs + 1)]
    lengths = [sum(min(time[1] for time in step.times.values()) for step in job.operations) for job in shop]
    horizon = 1.1 * max(sum(lengths) / machines, *lengths)
    for job, length in zip(shop, lengths, strict=True):
        centre = rng.uniform(min(1.3 * length, horizon), horizon)
        width = 0.1 * length + 0.02 * horizon
        d1, d2, d3, d4 = (float(max(0, round(centre + share * width))) for share in (-2, -0.7, 0.7, 2))
        job.due, job.weight = (d1, d2, d3, d4), float(rng.integers(1, 6))
    names = [f"M{number}" for number in range(1, machines + 1)]
    return Instance.build(f"generated-{jobs}x{operations}x{machines}-seed{seed}", names, shop)
