"""What can be set on a colony, and each algorithm's defaults."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from mabc_core.model.instance import Instance

# The parts of `mabc` that an ablation can switch off.
PARTS = (
    "construction",
    "tabu",
    "balancing",
    "screening",
    "exchanges",
    "retiming",
    "aiming",
    "dispatching",
)

# From this many operations on, bees work on windows.
LARGE_SHOP = 2000
# In a job shop they pay sooner. One has at most so many machines per operation: with more, crossing gains more.
LARGE_JOB_SHOP, FEW_CHOICES = 800, 1.5
# With closures, good schedules are too different to cross. Up to this size a population still pays, as restarts.
FEW_OPERATIONS = 100
# Tabu search settles fast, so for the makespan alone the default colony needs more sources to cross.
MAKESPAN_POPULATION = 10
# Its multiples, less their whole parts, spread evenly from 0 to 1 with no random state to share.
GOLDEN_SHARE = 0.618034


class Approach(NamedTuple):
    """How the default colony goes about a shop."""

    job_shop: bool  # all that matters is the order on the machines, for the makespan
    in_windows: bool
    one_schedule: bool  # all bees work on the first source
    population: int  # unless the user sets one


def approach_to(instance: Instance, objectives: Collection[str], pending_operations: int) -> Approach:
    by_tabu = list(objectives) == ["makespan"] and not instance.has_closures
    has_few_choices = len(instance.mode_machine) <= FEW_CHOICES * instance.num_operations
    job_shop = by_tabu and has_few_choices and not any(instance.setups)
    in_windows = pending_operations >= (LARGE_JOB_SHOP if job_shop else LARGE_SHOP)
    if len(objectives) == 1 and (in_windows or (instance.has_closures and pending_operations > FEW_OPERATIONS)):
        return Approach(job_shop, in_windows, True, 2)  # the least there can be
    return Approach(job_shop, in_windows, False, MAKESPAN_POPULATION if by_tabu else ALGORITHMS["mabc"].population)


class Algorithm(NamedTuple):
    module: str
    population: int
    crossover: float
    limit: int
    migration_interval: int  # generations
    traits: int = 0  # floats kept per source
    traits_per_operation: int = 0


ALGORITHMS = {
    "mabc": Algorithm("mabc", population=6, crossover=0.9, limit=10, migration_interval=2, traits=3),
    "paper": Algorithm("paper", population=200, crossover=0.8, limit=20, migration_interval=25),
    "p-dabc": Algorithm("p_dabc", population=200, crossover=0.8, limit=20, migration_interval=25),
    "abc": Algorithm("abc", population=50, crossover=0.0, limit=500, migration_interval=100, traits_per_operation=2),
}


@dataclass(frozen=True)
class ColonySettings:
    algorithm: str
    population: int
    crossover: float
    limit: int
    archive_size: int
    disable: tuple[str, ...] = ()
