"""A Pareto-based discrete bee colony, the paper's rival, rebuilt from a description and not from its code."""

from mabc_core.baselines.paper import found, mate
from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, kernel
from mabc_core.compiling.rng import below, uniform
from mabc_core.search.hive import (
    Hive,
    Rules,
    Scales,
    forage,
    judge_solution,
    keep_better,
    other_source,
    population_scales,
    replace_worst,
    tournament,
)
from mabc_core.search.problem import Problem
from mabc_core.search.sequences import SequenceScratch, new_sequence_scratch, reassign_one, shift_one

new_scratch = new_sequence_scratch


@kernel
def _local_move(problem: Problem, hive: Hive, buffers: SequenceScratch, source: int, scales: Scales) -> None:
    copy(hive.sources[source], buffers.trial)
    if below(hive.rng, 2) == 0:
        shift_one(problem, hive.rng, buffers.trial)
    else:
        reassign_one(problem, hive.rng, buffers.trial)
    keep_better(
        problem, hive, source, buffers.trial, judge_solution(problem, hive, buffers.decoder, buffers.trial), scales
    )


@kernel
def employed(problem: Problem, hive: Hive, rules: Rules, buffers: SequenceScratch, source: int) -> None:
    """A local move, then a crossover with another source or with a member of the archive."""
    rng, scales = hive.rng, population_scales(problem, hive)
    _local_move(problem, hive, buffers, source, scales)
    if uniform(rng) < rules.crossover:
        partner = hive.sources[other_source(hive, source)]
        if below(rng, 2) == 0:
            partner = hive.archive.sequences[below(rng, hive.archive.size[0])]
        mate(problem, hive, buffers, source, partner, scales)


@kernel
def onlooker(problem: Problem, hive: Hive, rules: Rules, buffers: SequenceScratch, _: int) -> None:
    scales = population_scales(problem, hive)
    _local_move(problem, hive, buffers, tournament(problem, hive, scales), scales)


@entry
def advance(
    problem: Problem, hive: Hive, rules: Rules, buffers: SequenceScratch, arrivals: Array, generation: int, work: int
) -> None:
    forage(
        problem,
        hive,
        rules,
        buffers,
        arrivals,
        generation,
        work,
        found,
        employed,
        onlooker,
        found,
        replace_worst,
    )
