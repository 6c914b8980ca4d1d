"""How the default colony goes about a shop, which follows from its kind and its objectives."""

from collections.abc import Collection
from typing import NamedTuple

from mabc_core.model.instance import Instance
from mabc_core.settings import ALGORITHMS

# From this many operations on, bees work on windows, and there is no time to bring on more than one schedule.
LARGE_SHOP = 2000
# They pay sooner in a job shop, which has at most so many machines to an operation.
LARGE_JOB_SHOP, FEW_CHOICES = 300, 1.5
# With closures, good schedules are too different to cross. Up to this size a population still pays, as restarts.
FEW_OPERATIONS = 100
# Tabu search settles fast, so for the makespan alone the default colony needs more sources to cross.
MAKESPAN_POPULATION = 10


class Approach(NamedTuple):
    job_shop: bool  # all that matters is the order on the machines, for the makespan
    in_windows: bool
    one_schedule: bool  # all bees work on the first source
    population: int  # unless the user sets one


def approach_to(instance: Instance, objectives: Collection[str], pending_operations: int) -> Approach:
    by_tabu = list(objectives) == ["makespan"] and not instance.has_closures
    has_few_choices = len(instance.mode_machine) <= FEW_CHOICES * instance.num_operations
    job_shop = by_tabu and has_few_choices and not any(instance.setups)
    in_windows = pending_operations >= (LARGE_JOB_SHOP if job_shop else LARGE_SHOP)
    crossing_pays = pending_operations <= FEW_OPERATIONS if instance.has_closures else pending_operations < LARGE_SHOP
    if len(objectives) == 1 and not crossing_pays:
        return Approach(job_shop, in_windows, True, 2)  # the least there can be
    return Approach(job_shop, in_windows, False, MAKESPAN_POPULATION if by_tabu else ALGORITHMS["mabc"].population)
