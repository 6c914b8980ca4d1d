"""Priced starts: when each operation would run if jobs had to buy their machine time.

Time is cut into *buckets*, and each machine's bucket has a price. Job after job gives up its bookings and takes its
cheapest path; then prices rise where a machine is overbooked, and fall elsewhere. The bookings are no schedule, but
their running average says which work should go first, with the whole order book in view.
Pools of people and tools have rows of buckets after the machines', and a job pays for those too.

Times are in buckets here, and weights are relative to the average job that is due.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import shuffle
from mabc_core.search.problem import Problem

NO_PATH = 1e30
# What starting later than an operation's band costs, per bucket.
BEYOND_THE_BAND = 100.0
SMOOTHED_OVER = 3  # buckets each way


@by_reference
class Market(NamedTuple):
    """What is fixed, and scratch space."""

    bucket: float  # in ticks
    opened: Array  # (rows, buckets + 1): the open time before each. The last bucket never ends
    time: Array  # per mode, with a margin and an average changeover
    lag: Array  # per operation, as are the next four
    earliest: Array
    due: Array
    weight: Array
    ends_job: Array
    booked: Array  # (rows, buckets)
    rate: Array  # likewise: the price, plus a charge for what is booked
    band: Array  # per step of a job: the first bucket in which it may start
    at_bucket: Array  # (steps, band): the least that the rest of the job costs if the step starts just then
    from_bucket: Array  # the same, if it starts then or later
    jobs: Array
    crew_row: Array  # (modes, slots)
    crew_share: Array  # likewise: how much of the mode's time the slot is held


@by_reference
class Bookings(NamedTuple):
    """What lasts from sweep to sweep."""

    price: Array  # (rows, buckets)
    mode: Array  # per operation, as are the next four
    start: Array
    end: Array  # with the lag
    average: Array  # of its starts
    toll: Array  # what each bucket by which it starts before its parts are done costs it, and them


@inlined
def _open_at(market: Market, machine: int, instant: float) -> tuple[int, float]:
    """The instant's bucket, and the open time before the instant."""
    opened = market.opened[machine]
    last = market.booked.shape[1] - 1
    bucket = min(int(instant), last)
    return bucket, opened[bucket] + (opened[bucket + 1] - opened[bucket]) * (instant - bucket) * (bucket < last)


@inlined
def _rate(problem: Problem, market: Market, mode: int, bucket: int) -> float:
    rate = market.rate[problem.mode_machine[mode], bucket]
    if problem.crews:
        for slot in range(market.crew_row.shape[1]):
            rate += market.crew_share[mode, slot] * market.rate[market.crew_row[mode, slot], bucket]
    return rate


@inlined
def _quote(problem: Problem, market: Market, mode: int, start: float, time: float) -> tuple[float, float]:
    """What some work costs, and when it ends."""
    machine = problem.mode_machine[mode]
    last = market.booked.shape[1] - 1
    opened = market.opened[machine]
    cost = 0.0
    bucket, position = _open_at(market, machine, start)
    if bucket == last:
        return 0.0, start + time
    target = position + time
    while opened[bucket + 1] < target:
        cost += _rate(problem, market, mode, bucket) * (opened[bucket + 1] - position)
        position = opened[bucket + 1]
        bucket += 1
    length = 1.0 if bucket == last else opened[bucket + 1] - opened[bucket]
    return cost + _rate(problem, market, mode, bucket) * (target - position), bucket + (
        target - opened[bucket]
    ) / length


@inlined
def _set_rate(problem: Problem, market: Market, bookings: Bookings, machine: int, bucket: int) -> None:
    capacity = market.opened[machine, bucket + 1] - market.opened[machine, bucket]
    crowding = market.booked[machine, bucket] / capacity if capacity > 0 else 0.0
    market.rate[machine, bucket] = bookings.price[machine, bucket] + problem.tuning.crowding_charge * crowding


@kernel
def _book(problem: Problem, market: Market, bookings: Bookings, operation: int, sign: float) -> None:
    mode = int(bookings.mode[operation])
    machine = problem.mode_machine[mode]
    bucket, position = _open_at(market, machine, bookings.start[operation])
    target = position + market.time[mode]
    while position < target:
        until = min(target, market.opened[machine, bucket + 1])
        market.booked[machine, bucket] += sign * (until - position)
        _set_rate(problem, market, bookings, machine, bucket)
        if problem.crews:
            for slot in range(market.crew_row.shape[1]):
                row = market.crew_row[mode, slot]
                market.booked[row, bucket] += sign * (until - position) * market.crew_share[mode, slot]
                _set_rate(problem, market, bookings, row, bucket)
        position = until
        bucket += 1


@inlined
def _link_cost(problem: Problem, bookings: Bookings, waiter: int, overlap: float) -> float:
    stiffness = problem.tuning.link_stiffness
    return max(0.0, bookings.toll[waiter] + stiffness * overlap) ** 2 / (2 * stiffness)


@inlined
def _parts_done(problem: Problem, bookings: Bookings, operation: int) -> float:
    done = -NO_PATH
    if problem.links:
        for place in range(problem.links.first_before[operation], problem.links.first_before[operation + 1]):
            done = max(done, bookings.end[problem.links.before[place]])
    return done


@inlined
def _rest_of_job(problem: Problem, market: Market, operation: int, step: int, end: float) -> float:
    """The least that follows from an operation's end."""
    if market.ends_job[operation]:
        late = max(0.0, end - market.due[operation])
        return market.weight[operation] * late + problem.tuning.promptness * end
    costs = market.from_bucket[step + 1]
    place = max(0.0, end - market.band[step + 1])
    if place >= len(costs) - 1:
        return costs[len(costs) - 1] + BEYOND_THE_BAND * (place - len(costs) + 1)
    below = int(place)
    return costs[below] + (costs[below + 1] - costs[below]) * (place - below)


@inlined
def _path_cost(
    problem: Problem, market: Market, bookings: Bookings, mode: int, step: int, start: float
) -> tuple[float, float]:
    """What a mode and the rest of its job cost from a start, and when the mode's lag is over."""
    operation = problem.mode_operation[mode]
    cost, end = _quote(problem, market, mode, start, market.time[mode])
    end += market.lag[operation]
    if problem.links:
        links = problem.links
        if links.first_before[operation] < links.first_before[operation + 1]:
            cost += _link_cost(problem, bookings, operation, _parts_done(problem, bookings, operation) - start)
        for place in range(links.first_after[operation], links.first_after[operation + 1]):
            cost += _link_cost(problem, bookings, links.after[place], end - bookings.start[links.after[place]])
    return cost + _rest_of_job(problem, market, operation, step, end), end


@kernel
def _look_back(problem: Problem, market: Market, bookings: Bookings, operation: int, step: int) -> None:
    """Fill a step's costs, for a band of buckets around its last booking."""
    at_bucket = market.at_bucket[step]
    from_bucket = market.from_bucket[step]
    last = market.booked.shape[1] - 1
    first = market.band[step] = int(max(market.earliest[operation], bookings.start[operation] - len(at_bucket) / 2))
    fill(at_bucket, NO_PATH)
    for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
        opened = market.opened[problem.mode_machine[mode]]
        for place in range(len(at_bucket)):
            bucket = min(first + place, last)
            if opened[bucket + 1] > opened[bucket] or place == len(at_bucket) - 1:
                cost = _path_cost(problem, market, bookings, mode, step, float(first + place))[0]
                at_bucket[place] = min(at_bucket[place], cost)
    least = NO_PATH
    for place in range(len(at_bucket) - 1, -1, -1):
        least = from_bucket[place] = min(least, at_bucket[place])


@kernel
def _take_step(problem: Problem, market: Market, bookings: Bookings, operation: int, step: int, ready: float) -> None:
    """Start at once or in the best later bucket, on the machine where that is cheapest."""
    at_bucket = market.at_bucket[step]
    later = ready
    least = NO_PATH
    for place in range(max(0, int(ready) + 1 - market.band[step]), len(at_bucket)):
        if at_bucket[place] < least:
            later = float(market.band[step] + place)
            least = at_bucket[place]
    least = np.inf
    for start in (ready, later):
        for mode in range(problem.first_mode[operation], problem.first_mode[operation + 1]):
            cost, end = _path_cost(problem, market, bookings, mode, step, start)
            if cost < least:
                least = cost
                bookings.mode[operation] = mode
                bookings.start[operation] = start
                bookings.end[operation] = end


@kernel
def _rebook(problem: Problem, market: Market, bookings: Bookings, job: int) -> None:
    first = problem.first_operation[job]
    stop = problem.first_operation[job + 1]
    for operation in range(first, stop):
        _book(problem, market, bookings, operation, -1.0)
    for operation in range(stop - 1, first - 1, -1):
        _look_back(problem, market, bookings, operation, operation - first)
    ready = 0.0
    for operation in range(first, stop):
        _take_step(problem, market, bookings, operation, operation - first, max(ready, market.earliest[operation]))
        _book(problem, market, bookings, operation, 1.0)
        ready = bookings.end[operation]


@kernel
def _adjust_prices(problem: Problem, market: Market, bookings: Bookings, step: float) -> None:
    machines, buckets = market.booked.shape
    for machine in range(machines):
        for bucket in range(buckets - 1):
            first = max(0, bucket - SMOOTHED_OVER)
            stop = min(buckets - 1, bucket + SMOOTHED_OVER + 1)
            capacity = market.opened[machine, stop] - market.opened[machine, first]
            booked = 0.0
            for near in range(first, stop):
                booked += market.booked[machine, near]
            if capacity > 0:
                bookings.price[machine, bucket] = max(
                    0.0, bookings.price[machine, bucket] + step * (booked / capacity - 1)
                )
                _set_rate(problem, market, bookings, machine, bucket)


@kernel
def _when_begun(problem: Problem, market: Market, bookings: Bookings, operation: int) -> float:
    """Its start, unless the machine is closed then."""
    return _quote(problem, market, int(bookings.mode[operation]), bookings.start[operation], 1e-6)[1]


@kernel
def _book_all(problem: Problem, market: Market, bookings: Bookings) -> None:
    for machine in range(len(market.booked)):
        fill(market.booked[machine], 0.0)
        for bucket in range(market.booked.shape[1]):
            _set_rate(problem, market, bookings, machine, bucket)
    for operation in range(len(bookings.mode)):
        _book(problem, market, bookings, operation, 1.0)


@kernel
def _close_sweep(problem: Problem, market: Market, bookings: Bookings, number: int) -> None:
    tuning = problem.tuning
    _adjust_prices(problem, market, bookings, tuning.price_step)
    for operation in range(len(bookings.mode)):
        overlap = _parts_done(problem, bookings, operation) - bookings.start[operation]
        bookings.toll[operation] = max(0.0, bookings.toll[operation] + tuning.toll_step * overlap)
        news = _when_begun(problem, market, bookings, operation) - bookings.average[operation]
        bookings.average[operation] += news * max(tuning.averaging, 1 / (number + 1))


@entry
def sweep(problem: Problem, market: Market, bookings: Bookings, rng: Array, first: int, stop: int) -> None:
    """The sweeps with these numbers."""
    _book_all(problem, market, bookings)
    for number in range(first, stop):
        for job in range(len(market.jobs)):
            market.jobs[job] = job
        shuffle(rng, market.jobs)
        for job in market.jobs:
            _rebook(problem, market, bookings, job)
        _close_sweep(problem, market, bookings, number)
