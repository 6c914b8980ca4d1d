"""A Pareto-based discrete bee colony, the paper's rival, rebuilt from a description and not from its code."""

from mabc_core.algorithms.paper import found, mate
from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, kernel
from mabc_core.compiling.rng import below, uniform
from mabc_core.kernels.colony import (
    Colony,
    Rules,
    Scales,
    forage,
    keep_better,
    other_source,
    population_scales,
    replace_worst,
    taste,
    tournament,
)
from mabc_core.kernels.problem import Problem
from mabc_core.kernels.sequences import Bench, new_bench, reassign_one, shift_one

new_scratch = new_bench


@kernel
def _local_move(problem: Problem, colony: Colony, bench: Bench, source: int, scales: Scales) -> None:
    copy(colony.sources[source], bench.trial)
    if below(colony.rng, 2) == 0:
        shift_one(problem, colony.rng, bench.trial)
    else:
        reassign_one(problem, colony.rng, bench.trial)
    keep_better(problem, colony, source, bench.trial, taste(problem, colony, bench.clocks, bench.trial), scales)


@kernel
def employed(problem: Problem, colony: Colony, rules: Rules, bench: Bench, source: int) -> None:
    """A local move, then a crossover with another source or with a member of the archive."""
    rng, scales = colony.rng, population_scales(problem, colony)
    _local_move(problem, colony, bench, source, scales)
    if uniform(rng) < rules.crossover:
        partner = colony.sources[other_source(colony, source)]
        if below(rng, 2) == 0:
            partner = colony.archive.sequences[below(rng, colony.archive.size[0])]
        mate(problem, colony, bench, source, partner, scales)


@kernel
def onlooker(problem: Problem, colony: Colony, rules: Rules, bench: Bench, _: int) -> None:
    scales = population_scales(problem, colony)
    _local_move(problem, colony, bench, tournament(problem, colony, scales), scales)


@entry
def advance(
    problem: Problem, colony: Colony, rules: Rules, bench: Bench, arrivals: Array, generation: int, work: int
) -> None:
    forage(
        problem,
        colony,
        rules,
        bench,
        arrivals,
        generation,
        work,
        found,
        employed,
        onlooker,
        found,
        replace_worst,
    )
