"""Lower bounds on the expected makespan and workload, valid under both max rules."""

from dataclasses import dataclass
from math import ceil, fsum

import numpy as np

from mabc_core.model.exact import ExactTimes, expected_times_four
from mabc_core.model.instance import Array, Instance


@dataclass(frozen=True)
class Bounds:
    makespan: float
    workload: float
    earliest_end: Array  # per job: its expected completion if it had the shop to itself
    prices: Array  # per machine, averaging 1: how scarce its time is


def lower_bounds(instance: Instance, exact: ExactTimes) -> Bounds:
    # Work in the largest unit that divides every expected time, so that bounds can be rounded up.
    quarters = [expected_times_four(exact.mode_time), 4 * exact.release, 4 * exact.ready]
    unit = int(np.gcd.reduce(np.concatenate(quarters))) or 1
    time, release, ready = (np.asarray(part // unit, float) for part in quarters)

    fastest = np.minimum.reduceat(time, instance.first_mode[:-1])
    job = instance.operation_job
    chains = np.split(fastest, instance.first_operation[1:-1])
    head = release[job] + np.concatenate([np.cumsum(chain) - chain for chain in chains])
    tail = np.concatenate([np.cumsum(chain[::-1])[::-1] - chain for chain in chains])
    earliest_end = release + np.add.reduceat(fastest, instance.first_operation[:-1])

    everything = np.ones(len(time), bool)
    tied = (np.diff(instance.first_mode) == 1)[instance.mode_operation]
    tied_load = np.bincount(instance.mode_machine[tied], time[tied], instance.num_machines)

    def idle_ends(modes: Array) -> Array:
        """The least time that each machine waits before, plus after, its work among `modes`."""
        before, after = np.full((2, instance.num_machines), np.inf)
        np.minimum.at(before, instance.mode_machine[modes], head[instance.mode_operation[modes]])
        np.minimum.at(after, instance.mode_machine[modes], tail[instance.mode_operation[modes]])
        return np.maximum(before, ready) + after

    shared_load, prices = _priced_load(instance, time, np.zeros(instance.num_machines))
    workload = max(shared_load, fastest.max(), tied_load.max())
    tied_span = np.nan_to_num(tied_load + idle_ends(tied), posinf=0.0)
    makespan = max(workload, earliest_end.max(), tied_span.max())
    # A machine may stay unused, so its idle ends count only up to a bound that is already known.
    makespan = max(makespan, _priced_load(instance, time, np.minimum(idle_ends(everything), makespan))[0])

    def to_time(bound: float) -> float:
        return ceil(bound * (1 - 1e-11)) * unit / (4 * exact.scale)

    # The floor keeps slack machines from looking free: their operations still lengthen jobs.
    prices = 0.9 * prices * instance.num_machines + 0.1
    return Bounds(to_time(makespan), to_time(workload), earliest_end * (unit / (4 * exact.scale)), prices)


def _priced_load(instance: Instance, time: Array, offset: Array) -> tuple[float, Array]:
    """The Lagrangian bound on max(offset + load), and its multipliers.

    For prices that sum to 1, the busiest machine carries at least the price-weighted mean load, and
    that mean is least when each operation takes its cheapest mode. Subgradient steps raise the bound.
    """
    starts, machine, operation = instance.first_mode[:-1], instance.mode_machine, instance.mode_operation
    prices = best_prices = np.full(instance.num_machines, 1 / instance.num_machines)
    best = 0.0
    rounds = int(np.clip(1e7 / len(time), 20, 300))
    for step in np.geomspace(0.5, 0.004, rounds):
        cost = time * prices[machine]
        cheapest = np.minimum.reduceat(cost, starts)
        value = float(cheapest.sum()) + fsum(prices * offset)
        if value > best:
            best, best_prices = value, prices
        taken = cost == cheapest[operation]
        portion = taken / np.add.reduceat(taken, starts)[operation]
        load = offset + np.bincount(machine, time * portion, instance.num_machines)
        # Plain arithmetic only: exp() differs in the last bit between processors, and prices steer the search.
        prices = prices * (1 + round(step, 6) * np.clip(load / (value or 1.0) - 1, -1, 1))
        prices /= fsum(prices)
    return best, best_prices
