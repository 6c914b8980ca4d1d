"""Shops in which each operation draws its own machines, with due windows spread over the likely makespan."""

from functools import partial

import numpy as np

from mabc_core.model.parts import Job, Machine, Operation
from pipeline.formats.shop import Shop
from pipeline.generate.pieces import CALENDARS, FAMILIES, MOST_CHOICES, START, triangle_of

OPEN_SHARE = 0.6
LAG_CHANCE = 0.12
LINK_CHANCE = 0.25
DOWN_CHANCE = 0.2


def random_shop(
    jobs: int, operations: int, machines: int, wanted: set[str], rng: np.random.Generator, scale: int
) -> Shop:
    triangle = partial(triangle_of, scale)

    def operation() -> Operation:
        size = rng.uniform(8, 32)
        choices = min(machines, int(rng.integers(2, MOST_CHOICES + 1)))
        able = rng.choice(machines, choices, replace=False).tolist()
        lucks = rng.random((choices, 3)).tolist()
        return Operation({machine: triangle(size, *luck) for machine, luck in zip(able, lucks, strict=True)})

    shop = [Job(f"J{number}", [operation() for _ in range(operations)]) for number in range(1, jobs + 1)]
    lengths = [sum(min(time[1] for time in step.times.values()) for step in job.operations) for job in shop]
    stretch = (1.15 if "changeovers" in wanted else 1) / (OPEN_SHARE if "calendars" in wanted else 1)
    horizon = 1.1 * stretch * max(sum(lengths) / machines, *lengths)
    for job, length in zip(shop, lengths, strict=True):
        centre = rng.uniform(min(1.3 * stretch * length, horizon), horizon)
        width = 0.1 * length + 0.02 * horizon
        d1, d2, d3, d4 = (float(max(0, round(centre + share * width))) for share in (-2, -0.7, 0.7, 2))
        job.due = (d1, d2, d3, d4)
        job.weight = float(rng.integers(1, 6))

    floor = [Machine(f"M{number}") for number in range(1, machines + 1)]
    by_due = sorted(shop, key=lambda job: job.due or ())
    for index, job in enumerate(by_due):
        if "links" in wanted and index and (index == jobs - 1 or rng.random() < LINK_CHANCE):
            part = by_due[max(0, index - 1 - int(rng.integers(0, 1 + jobs // 20)))]
            job.operations[operations // 2].after = [(part.name, None)]
        if "changeovers" in wanted:
            job.family = FAMILIES[rng.integers(len(FAMILIES))]
        for step in job.operations if "lags" in wanted else ():
            if rng.random() < LAG_CHANCE or step is by_due[0].operations[0]:
                step.lag = triangle(rng.uniform(5, 25), *rng.random(3))
    for index, machine in enumerate(floor):
        if "changeovers" in wanted:
            pairs = [(before, after) for before in FAMILIES for after in FAMILIES if before != after]
            machine.family = FAMILIES[index % len(FAMILIES)]
            machine.setups = {pair: triangle(rng.uniform(2, 9), *rng.random(3)) for pair in pairs}
        if "calendars" in wanted:
            machine.calendar = list(CALENDARS)[index % len(CALENDARS)]
        if "downtime" in wanted and (index == 0 or rng.random() < DOWN_CHANCE):
            begins = round(rng.uniform(0, 0.8) * horizon)
            machine.down = [(begins, begins + round(scale * rng.uniform(20, 80)))]
    draft = Shop(floor, shop)
    if "calendars" in wanted:
        draft.calendars = {machine.calendar: CALENDARS[machine.calendar] for machine in floor}
        draft.start = START
        draft.unit = "minutes"
    return draft
