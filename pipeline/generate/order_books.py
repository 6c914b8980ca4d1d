"""Order books, as a works has them: lots of recurring products, through work centres of like machines.

Times are in minutes. Each centre's times are scaled to the load that it is to have, so some are bottlenecks.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.parts import Job, Machine, Operation, Triangle
from pipeline.formats.shop import Shop
from pipeline.generate.pieces import CALENDARS, FAMILIES, START, on_weekdays

SHIFTS = {"days": on_weekdays(6, 16), **CALENDARS}
SHIFT_CHANCES = (0.25, 0.5, 0.25)
MINUTES_PER_DAY = 1440
WORKING_DAYS = 5
TO_MIDNIGHT = 18 * 60  # from the start
TYPICAL_STEP = 240
TYPICAL_DAY = 960  # of open time
MACHINES_PER_CENTRE = 3
ORDERS_PER_PRODUCT = 5
LOADS = (0.65, 0.95)  # the least and the most, as shares of a centre's hours until the last due date
SPREAD = 0.6  # of the logarithms of lots, and of a product's times
CHANGEOVER_CHANCE = 0.5  # for a centre
LAG_CHANCE = 0.08  # for a product's step, as are the next
NARROW_CHANCE = 0.3  # that only some of the centre's machines can do it
LATE_MATERIAL_CHANCE = 0.4  # for an order, as is the next
ASSEMBLY_CHANCE = 0.1


class Products(NamedTuple):
    """The first has a row for each product, and the others a column for each of its steps too."""

    family: Array
    centre: Array
    size: Array
    doubt: Array  # by what share it can take longer
    lag: Array
    is_narrow: Array


def order_book(orders: int, steps: int, machines: int, rng: np.random.Generator) -> Shop:
    centres = np.array_split(np.arange(machines), max(1, machines // MACHINES_PER_CENTRE))
    floor = [machine for number, own in enumerate(centres, 1) for machine in _centre(number, len(own), rng)]
    floor[rng.integers(machines)].down = [(2 * MINUTES_PER_DAY, 3 * MINUTES_PER_DAY)]
    products = _products(max(1, orders // ORDERS_PER_PRODUCT), steps, len(centres), rng)
    ordered = rng.integers(len(products.family), size=orders)
    days = orders * steps * TYPICAL_STEP / (machines * TYPICAL_DAY * np.mean(LOADS))

    visited = products.centre[ordered]
    work = rng.lognormal(0, SPREAD, (orders, 1)) * products.size[ordered]
    offered = np.array([len(own) * _open_minutes(floor[own[0]]) for own in centres]) * days
    demanded = np.bincount(visited.ravel(), (work * (1 + products.doubt[ordered] / 4)).ravel(), len(centres))
    work *= (rng.uniform(*LOADS, len(centres)) * offered)[visited] / demanded[visited]
    pace = rng.uniform(0.9, 1.15, machines)

    def operation(order: int, step: int) -> Operation:
        place = ordered[order], step
        able = centres[products.centre[place]]
        if products.is_narrow[place]:
            able = able[(ordered[order] + step) % min(2, len(able)) :: 2]
        times = {int(machine): _time(work[order, step] * pace[machine], products.doubt[place]) for machine in able}
        lag = float(products.lag[place])
        return Operation(times, lag=(lag, lag, 2 * lag))

    jobs = []
    for order, product in enumerate(ordered.tolist()):
        job = Job(f"SO-{order + 1}", [operation(order, step) for step in range(steps)])
        job.family = FAMILIES[products.family[product]]
        job.weight = float(rng.choice([1, 2, 4], p=[0.4, 0.4, 0.2]))
        _set_dates(job, work[order].sum() / TYPICAL_DAY, days, rng)
        jobs.append(job)
    _link_assemblies(jobs, rng)
    calendars = {machine.calendar: SHIFTS[machine.calendar] for machine in floor}
    return Shop(floor, jobs, calendars=calendars, start=START, unit="minutes")


def _centre(number: int, machines: int, rng: np.random.Generator) -> list[Machine]:
    calendar = str(rng.choice(list(SHIFTS), p=SHIFT_CHANCES))
    pairs = permutations(FAMILIES, 2) if rng.random() < CHANGEOVER_CHANCE else ()
    setups = {pair: _time(rng.uniform(15, 70), 0.4) for pair in pairs}
    return [
        Machine(f"Centre {number}-{own}", calendar=calendar, family=FAMILIES[0] if setups else "", setups=setups)
        for own in range(1, machines + 1)
    ]


def _products(count: int, steps: int, centres: int, rng: np.random.Generator) -> Products:
    """Work flows mostly one way through the centres, and may come back to one."""
    shape = (count, steps)
    visited = rng.integers(centres, size=shape)
    in_turn = np.argsort(visited + rng.normal(0, centres / 4, shape), axis=1)
    return Products(
        family=rng.integers(len(FAMILIES), size=count),
        centre=np.take_along_axis(visited, in_turn, axis=1),
        size=rng.lognormal(0, SPREAD, shape),
        doubt=rng.choice([0.15, 0.3, 0.8], shape, p=[0.25, 0.5, 0.25]),
        lag=rng.choice([240, MINUTES_PER_DAY], shape) * (rng.random(shape) < LAG_CHANCE),
        is_narrow=rng.random(shape) < NARROW_CHANCE,
    )


def _open_minutes(machine: Machine) -> float:
    """On a working day."""
    return sum(closes - opens for opens, closes in SHIFTS[machine.calendar].shifts) / 60 / WORKING_DAYS


def _time(likely: float, doubt: float) -> Triangle:
    mode = max(1, round(likely))
    return round(mode * (1 - doubt / 4)), mode, round(mode * (1 + doubt))


def _morning(working_day: int) -> float:
    weeks, day = divmod(working_day, WORKING_DAYS)
    return float((7 * weeks + day) * MINUTES_PER_DAY)


def _set_dates(job: Job, own_days: float, days: float, rng: np.random.Generator) -> None:
    """It is due at the end of a working day, and its material may come only some days before it must begin."""
    due_day = int(max(1 + 1.5 * own_days, rng.uniform(0.15, 1.1) * days))
    due = _morning(due_day) + TO_MIDNIGHT
    job.due = (0.0, 0.0, due, due)
    if rng.random() < LATE_MATERIAL_CHANCE:
        job.release = _morning(max(0, int(due_day - 3 * own_days - rng.uniform(3, 8))))


def _link_assemblies(jobs: list[Job], rng: np.random.Generator) -> None:
    """The last step of some orders waits for one that is due a while earlier."""
    by_due = sorted(jobs, key=lambda job: job.due or ())
    lead = 1 + len(jobs) // 6
    for part, job in zip(by_due, by_due[lead:], strict=False):
        if rng.random() < ASSEMBLY_CHANCE:
            job.operations[-1].after = [(part.name, None)]
