"""A Pareto-based discrete bee colony, the paper's rival, rebuilt from a description and not from its code."""

from mabc_core.baselines.paper import found, mate
from mabc_core.baselines.selection import Scales, keep_better, population_scales, replace_worst, tournament
from mabc_core.baselines.swarm import Swarm
from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, kernel
from mabc_core.compiling.rng import below, uniform
from mabc_core.search.decoder import evaluate
from mabc_core.search.hive import Hive, forage, judge, other_source, take_in
from mabc_core.search.problem import Problem
from mabc_core.search.sequences import SequenceScratch, reassign_one, shift_one


@kernel
def _local_move(problem: Problem, hive: Hive, buffers: SequenceScratch, source: int, scales: Scales) -> None:
    copy(hive.sources[source], buffers.trial)
    if below(hive.rng, 2) == 0:
        shift_one(problem, hive.rng, buffers.trial)
    else:
        reassign_one(problem, hive.rng, buffers.trial)
    keep_better(problem, hive, source, buffers.trial, judge(problem, hive, buffers.decoder, buffers.trial), scales)


@kernel
def employed(swarm: Swarm, source: int) -> None:
    """A local move, then a crossover with another source or with a member of the archive."""
    problem = swarm.problem
    hive = swarm.hive
    buffers = swarm.buffers
    rng = hive.rng
    scales = population_scales(problem, hive)
    _local_move(problem, hive, buffers, source, scales)
    if uniform(rng) < swarm.crossover:
        partner = hive.sources[other_source(hive, source)]
        if below(rng, 2) == 0:
            partner = hive.archive.sequences[below(rng, hive.archive.size[0])]
        mate(problem, hive, buffers, source, partner, scales)


@kernel
def onlooker(swarm: Swarm, _: int) -> None:
    problem = swarm.problem
    hive = swarm.hive
    buffers = swarm.buffers
    scales = population_scales(problem, hive)
    _local_move(problem, hive, buffers, tournament(problem, hive, scales), scales)


@entry
def advance(swarm: Swarm, arrivals: Array, generation: int, evaluations: int) -> bool:
    """Take in migrants, and send out bees for about so many `evaluations`. True once the search is over."""
    for index in range(len(arrivals)):
        take_in(swarm, arrivals[index], evaluate(swarm.problem, swarm.decoder, arrivals[index]), replace_worst)
    return forage(swarm, generation, evaluations, found, employed, onlooker, found, replace_worst)
