"""The parts that can be switched off, and each algorithm's defaults."""

from typing import NamedTuple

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
    "pricing",
    "annealing",
    "windows",
)

KEEPS_ORDER, DISPATCHES = "keeps-order", "dispatches"  # the two kinds of floor

# Its multiples, less their whole parts, spread evenly from 0 to 1 with no random state to share.
GOLDEN_SHARE = 0.618034


class Algorithm(NamedTuple):
    """An algorithm's default settings, and what it keeps for each source."""

    population: int
    crossover: float
    limit: int
    migration_interval: int  # generations
    traits: int = 0  # floats kept per source
    traits_per_operation: int = 0


ALGORITHMS = {
    "mabc": Algorithm(population=6, crossover=0.9, limit=10, migration_interval=2, traits=3),
    "paper": Algorithm(population=200, crossover=0.8, limit=20, migration_interval=25),
    "p-dabc": Algorithm(population=200, crossover=0.8, limit=20, migration_interval=25),
    "abc": Algorithm(population=50, crossover=0.0, limit=500, migration_interval=100, traits_per_operation=2),
}
