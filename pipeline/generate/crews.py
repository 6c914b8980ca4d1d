"""People, tools and trips for a made-up shop."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil

import numpy as np

from mabc_core.model.parts import Operation, Resource, Triangle
from pipeline.formats.shop import Shop
from pipeline.generate.pieces import MOST_CHOICES

SATURDAY = (5 * 24 * 60.0, 5 * 24 * 60.0 + 480)  # the first, from 06:00 to 14:00


def add_crews(shop: Shop, wanted: set[str], rng: np.random.Generator, triangle: Callable[..., Triangle]) -> None:
    """Three operators serve four machines. One step in ten is special in each way that is wanted."""
    machines = shop.machines
    steps = [step for job in shop.jobs for step in job.operations]

    def hire(role: str, count: int) -> list[str]:
        names = [f"{role} {number}" for number in range(1, count + 1)]
        shop.resources += [Resource(name, calendar=machines[0].calendar, groups=(f"{role}s",)) for name in names]
        return names

    def some_steps() -> list[Operation]:
        return [steps[index] for index in rng.choice(len(steps), ceil(len(steps) / 10), replace=False)]

    if "resources" in wanted:
        hire("Operator", ceil(0.75 * len(machines)))
        hire("Fixture", ceil(len(machines) / 5))
        for machine in machines:
            machine.needs = [("Operators",)]
        for step in some_steps():
            step.needs = [("Fixtures",)]
    if "personal" in wanted:
        experts = hire("Specialist", 1 + ceil(len(machines) / 5))
        for step in some_steps():
            step.personal = {
                machine: {
                    str(name): triangle(rng.uniform(8, 32), *rng.random(3)) for name in rng.choice(experts, 2, False)
                }
                for machine in step.times
            }
    if "setters" in wanted:
        hire("Setter", ceil(len(machines) / 4))
        for machine in machines:
            machine.setup_needs = [("Setters",)]
    if "transport" in wanted:
        far = machines[:: ceil(len(machines) / MOST_CHOICES)]
        pairs = [("*", "*"), *(("*", machine.name) for machine in far)]
        shop.transport = {pair: triangle(rng.uniform(1, 6), *rng.random(3)) for pair in pairs}
    if "extra" in wanted:
        shop.calendars = {name: replace(calendar, extra=(SATURDAY,)) for name, calendar in shop.calendars.items()}
    for step in some_steps() if "unbroken" in wanted else ():
        step.unbroken = True
