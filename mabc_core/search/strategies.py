"""How the default colony goes about a shop. The choice is made here, once; the kernels do as they are told."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mabc_core.model.instance import Instance
from mabc_core.settings import ALGORITHMS
from mabc_core.tuning import Tuning

FEWEST_SOURCES = 2


class Tactics(NamedTuple):
    """What the kernels are told. Flags are whole numbers, so that strategies share their compiled code."""

    prices: int = 0  # the colony first makes a priced start
    one_schedule: int = 0  # all bees work on the first source
    paces_jobs: int = 0  # a start spreads each job evenly over the time that it has
    staggers_jobs: int = 1  # a start puts ahead the jobs whose work leans to the machines that come late
    dispatches: int = 1  # a start tries dispatching rules; if not, other orders of the jobs
    window: int = 0  # operations in one, to begin with
    window_iterations: int = 0  # of tabu search
    sweep_decodes: int = 0  # a bee's work in windows; 0 leaves it to the bee
    stretch: float = 0.0  # the fewest operations that an island of a team takes; 0 where islands work alone
    late_stretch: int = 0  # the same for lateness
    repairs: int = 0  # the colony first makes a start by repairing overlaps
    first_heat: float = 0.0  # of the longest cooling for lateness
    # With crews.
    crew_tabu: int = 0  # tabu search serves the makespan
    walks: int = 0  # annealing in windows serves what tabu search does not
    listing: float = 0.0  # the chance that a bee anneals the sequence itself, although one of those two would do
    rehiring: float = 0.0  # the chance that an iteration of tabu search deals out the work anew among like people


class Strategy(NamedTuple):
    name: str
    population: int  # unless the user sets one
    tactics: Tactics = Tactics()
    in_windows: bool = False


def choose_strategy(
    instance: Instance, objectives: Collection[str], operations: int, tuning: Tuning, spread_of_leads: float = 0.0
) -> Strategy:
    """For the `operations` that are left to plan. The leads tell a flow shop, and do not bear on the population."""
    if instance.has_crews:
        strategy = _for_crews(instance, objectives, operations, tuning)
    else:
        strategy = _for_fuzzy_times(instance, objectives, operations, tuning, spread_of_leads)
    if "lateness" in objectives:
        # The bees that serve the other objectives go about them as they would without it.
        guided = strategy if len(objectives) > 1 or instance.has_crews else Strategy("", 0)
        is_rigid = _has_few_choices(instance, tuning) and operations <= tuning.late_window
        tactics = guided.tactics._replace(first_heat=tuning.job_shop_first_heat if is_rigid else tuning.first_heat)
        window = max(tuning.late_window, tuning.late_window_per_machine * instance.num_machines)
        if operations >= max(tuning.shared_shop, 2 * tuning.late_stretch * window) and "changes" not in objectives:
            tactics = tactics._replace(late_stretch=max(2, int(tuning.late_stretch * window)))
        return guided._replace(name="drawn-weeks", population=tuning.late_population, tactics=tactics)
    if "tardiness" in objectives and operations >= tuning.priced_shop:
        return strategy._replace(name=f"priced-{strategy.name}", tactics=strategy.tactics._replace(prices=1))
    return strategy


def _for_fuzzy_times(
    instance: Instance, objectives: Collection[str], operations: int, tuning: Tuning, spread_of_leads: float
) -> Strategy:
    by_tabu = list(objectives) == ["makespan"] and not instance.has_closures
    is_job_shop = by_tabu and _has_few_choices(instance, tuning) and not any(instance.setups)
    population = tuning.makespan_population if by_tabu else ALGORITHMS["mabc"].population
    if is_job_shop and operations >= tuning.large_job_shop:
        strategy = _for_job_shop(instance, operations, tuning)
        if _has_tight_jobs(instance, operations, tuning):
            return strategy._replace(name=f"repaired-{strategy.name}", tactics=strategy.tactics._replace(repairs=1))
        return _for_flow_shop(strategy) if spread_of_leads > tuning.flowing_leads else strategy
    if operations >= tuning.large_shop:
        return _for_large_shop(instance, objectives, population, tuning)
    # Among closures, good schedules are too different to cross.
    if len(objectives) == 1 and instance.has_closures and operations > tuning.few_operations:
        return Strategy("one-schedule", FEWEST_SOURCES, Tactics(one_schedule=1))
    return Strategy("population", population)


def _for_crews(instance: Instance, objectives: Collection[str], operations: int, tuning: Tuning) -> Strategy:
    needs, timely = instance.needs, {"makespan", "tardiness", "lateness"} & set(objectives)
    by_tabu = "makespan" in objectives and not instance.has_closures and needs.slots == needs.run_slots
    is_small, has_pools = operations <= tuning.listed_shop, needs.share_pooled() > 0.5
    listing = tuning.small_listing if is_small else 0.0
    walks = bool(timely) and not is_small and not (by_tabu and timely == {"makespan"})
    rehiring = tuning.rehiring if has_pools else 0.0
    tactics = Tactics(
        first_heat=tuning.first_heat, crew_tabu=int(by_tabu), walks=int(walks), listing=listing, rehiring=rehiring
    )
    if walks and len(objectives) == 1 and operations > tuning.few_operations:
        return Strategy("crews-one-schedule", FEWEST_SOURCES, tactics._replace(one_schedule=1))
    return Strategy("crews-population", tuning.crew_population, tactics)


def _has_few_choices(instance: Instance, tuning: Tuning) -> bool:
    return len(instance.mode_machine) <= tuning.few_choices * instance.num_operations


def _has_tight_jobs(instance: Instance, operations: int, tuning: Tuning) -> bool:
    """Of a plain job shop, planned whole. Where most jobs last nearly as long as the plan, each has few ways to run."""
    if not len(instance.mode_machine) == instance.num_operations == operations or len(instance.links):
        return False
    time = instance.mode_time[:, 1]
    lengths, loads = np.bincount(instance.operation_job, time), np.bincount(instance.mode_machine, time)
    return bool(np.median(lengths) >= tuning.tight_jobs * max(lengths.max(), loads.max()) > 0)


def _paths_side_by_side(instance: Instance) -> int:
    return instance.num_machines + min(instance.num_jobs, 2 * instance.num_machines)


def _in_windows(instance: Instance, window: int, iterations: int) -> Tactics:
    has_few_jobs = instance.num_jobs <= 2 * instance.num_machines
    return Tactics(paces_jobs=int(has_few_jobs), staggers_jobs=0, window=window, window_iterations=iterations)


def _for_large_shop(instance: Instance, objectives: Collection[str], population: int, tuning: Tuning) -> Strategy:
    window = max(tuning.smallest_window, 6 * _paths_side_by_side(instance))
    tactics = _in_windows(instance, window, tuning.window_iterations)
    if len(objectives) > 1:
        return Strategy("front-in-windows", population, tactics, in_windows=True)
    stretch = max(tuning.narrowest_stretch, tuning.windows_per_stretch * window)
    if list(objectives) == ["workload"]:  # it belongs to the whole schedule, so a team cannot share it out
        stretch = 0.0
    return Strategy(
        "windows", FEWEST_SOURCES, tactics._replace(one_schedule=1, stretch=float(stretch)), in_windows=True
    )


def _for_job_shop(instance: Instance, operations: int, tuning: Tuning) -> Strategy:
    """All that matters is the order on the machines."""
    window = 5 * _paths_side_by_side(instance)
    if operations < tuning.large_shop:
        tactics = _in_windows(instance, window, tuning.child_iterations)._replace(sweep_decodes=tuning.child_work)
        return Strategy("job-shop-population", tuning.makespan_population, tactics, in_windows=True)
    tactics = _in_windows(instance, window, tuning.job_shop_iterations)._replace(one_schedule=1)
    stretch = max(tuning.narrowest_stretch, tuning.windows_per_job_shop_stretch * window)
    return Strategy("job-shop-windows", FEWEST_SOURCES, tactics._replace(stretch=float(stretch)), in_windows=True)


def _for_flow_shop(job_shop: Strategy) -> Strategy:
    """The order of the jobs decides, so a dispatched start only looks better. A team's pieces spend the same slack."""
    tactics = job_shop.tactics._replace(paces_jobs=0, staggers_jobs=1, dispatches=0, stretch=0.0)
    return job_shop._replace(name=job_shop.name.replace("job-shop", "flow-shop"), tactics=tactics)
