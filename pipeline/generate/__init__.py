"""Random fuzzy shops with due windows, and with any of the shop rules."""

import datetime
from collections.abc import Callable, Collection
from dataclasses import replace
from math import ceil

import numpy as np

from mabc_core.model.instance import Instance
from mabc_core.model.parts import DAY, Calendar, Failures, Job, Machine, Operation, Resource, Triangle, Variation
from pipeline.errors import InputError, did_you_mean, quoted
from pipeline.formats.shop import Shop, check_size

RULES = ("links", "lags", "changeovers", "calendars", "downtime")
CREW_RULES = ("resources", "personal", "setters", "transport", "extra", "unbroken")
ROUGH_RULES = ("variation", "failures")
MOST_CHOICES = 5
FAMILIES = ("A", "B", "C", "D")
START = datetime.datetime(2027, 3, 1, 6)
HOUR = 3600
SATURDAY = (5 * 24 * 60.0, 5 * 24 * 60.0 + 480)  # the first, from 06:00 to 14:00
CALENDARS = {
    "two shifts": Calendar(tuple((day * DAY + 6 * HOUR, day * DAY + 22 * HOUR) for day in range(5))),
    "three shifts": Calendar(tuple((day * DAY + 6 * HOUR, day * DAY + 30 * HOUR) for day in range(5))),
}
# With calendars, times are minutes and operations last hours, so that the plan meets its closures.
MINUTES_PER_STEP = 8
OPEN_SHARE = 0.6
LAG_CHANCE = 0.12
LINK_CHANCE = 0.25
DOWN_CHANCE = 0.2
VARIATION = Variation(order=0.2)
FAILURES = Failures(every=750.0, repair=30.0)  # with calendars, that comes to 100 and 4 hours


def generate(jobs: int, operations: int, machines: int, seed: int = 0, rules: str | Collection[str] = ()) -> Instance:
    """A shop with `operations` per job, each on two to five machines, and windows spread over the likely makespan.

    `jobs` and `machines` are counts, and one `seed` gives one shop. `rules` names any of links, lags, changeovers,
    calendars and downtime, or "all" of those; and any of resources, personal, setters, transport, extra and unbroken,
    or "crews" for all of these; and variation and failures, or "rough" for both.
    """
    if min(jobs, operations, machines) < 1 or seed < 0:
        raise InputError("generate", "jobs, operations and machines must be at least 1, and the seed at least 0")
    check_size("generate", f"{jobs:,} jobs of {operations:,} operations each", jobs * operations, machines)
    wanted = set(rules.replace(",", " ").split() if isinstance(rules, str) else rules)
    known = ("all", *RULES, "crews", *CREW_RULES, "rough", *ROUGH_RULES)
    for rule in wanted - set(known):
        raise InputError(
            "generate", f"rules: {quoted(rule)} is not one of {', '.join(known)}{did_you_mean(rule, known)}"
        )
    implied = {
        "all": RULES,
        "crews": CREW_RULES,
        "rough": ROUGH_RULES,
        "setters": ["changeovers"],
        "extra": ["calendars"],
        "unbroken": ["calendars"],
    }
    for rule, others in implied.items():
        if rule in wanted:
            wanted.update(others)
    rng = np.random.default_rng(seed)
    scale = MINUTES_PER_STEP if "calendars" in wanted else 1

    def triangle(size: float, speed: float, down: float, up: float) -> Triangle:
        mode = round(scale * size * (0.75 + 0.5 * speed))
        return round(mode * (1 - 0.25 * down)), mode, round(mode * (1 + 0.45 * up))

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
        if "failures" in wanted:
            machine.failures = Failures(scale * FAILURES.every, scale * FAILURES.repair)
    name = f"generated-{jobs}x{operations}x{machines}-seed{seed}"
    draft = Shop(floor, shop, name, variation=VARIATION if "variation" in wanted else None)
    if "calendars" in wanted:
        draft.calendars = {machine.calendar: CALENDARS[machine.calendar] for machine in floor}
        draft.start = START
        draft.unit = "minutes"
    _add_crews(draft, wanted, rng, triangle)
    return draft.to_instance("generate")


def _add_crews(shop: Shop, wanted: set[str], rng: np.random.Generator, triangle: Callable[..., Triangle]) -> None:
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
