"""Karaboga's continuous bee colony, on random keys.

A source's traits are two numbers in [0, 1] per operation. Sorting the first half gives the job sequence,
and the second half picks the machines.
"""

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import sort_by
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
    settle,
    taste,
    weighted_excess,
    worst_source,
)
from mabc_core.kernels.crews import dismiss_all
from mabc_core.kernels.problem import Problem, Score
from mabc_core.kernels.sequences import Bench, mode_count, new_bench, renumber
from mabc_core.model.fuzzy import row

new_scratch = new_bench


@kernel
def decode_keys(problem: Problem, bench: Bench, keys: Array, sequence: Array) -> None:
    operations = len(problem.order)
    dismiss_all(problem, sequence)
    for operation in range(operations):
        choices = mode_count(problem, operation)
        choice = min(int(keys[operations + operation] * choices), choices - 1)
        sequence[operation], bench.mode_of[operation] = operation, problem.first_mode[operation] + choice
    sort_by(sequence[:operations], keys, bench.spare)
    for position in range(operations):
        sequence[position] = bench.mode_of[sequence[position]]
    renumber(problem, bench, sequence)


@kernel
def found(problem: Problem, colony: Colony, rules: Rules, bench: Bench, source: int) -> None:
    keys = colony.traits[source]
    for index in range(len(keys)):
        keys[index] = uniform(colony.rng)
    decode_keys(problem, bench, keys, bench.trial)
    settle(colony, source, bench.trial, taste(problem, colony, bench.clocks, bench.trial))


@kernel
def _step(problem: Problem, colony: Colony, bench: Bench, source: int, scales: Scales) -> None:
    """Move one coordinate by a random share of its distance from another source."""
    keys = colony.traits[source]
    index = below(colony.rng, len(keys))
    old = keys[index]
    distance = old - colony.traits[other_source(colony, source), index]
    keys[index] = min(1.0, max(0.0, old + (2 * uniform(colony.rng) - 1) * distance))
    decode_keys(problem, bench, keys, bench.trial)
    score = taste(problem, colony, bench.clocks, bench.trial)
    if not keep_better(problem, colony, source, bench.trial, score, scales):
        keys[index] = old


@kernel
def employed(problem: Problem, colony: Colony, rules: Rules, bench: Bench, source: int) -> None:
    _step(problem, colony, bench, source, population_scales(problem, colony))


@kernel
def onlooker(problem: Problem, colony: Colony, rules: Rules, bench: Bench, _: int) -> None:
    """A roulette wheel over 1 / (1 + normalised distance from the population's best), by rejection."""
    scales, scores = population_scales(problem, colony), colony.scores
    best = row(scores, 0)
    for source in range(len(scores)):
        if weighted_excess(row(scores, source), best, scales) < 0:
            best = row(scores, source)
    source = below(colony.rng, len(scores))
    while uniform(colony.rng) * (1 + weighted_excess(row(scores, source), best, scales)) > 1:
        source = below(colony.rng, len(scores))
    _step(problem, colony, bench, source, scales)


@kernel
def adopt(problem: Problem, colony: Colony, bench: Bench, sequence: Array, score: Score) -> None:
    source = worst_source(problem, colony)
    settle(colony, source, sequence, score)
    for position in range(len(problem.order)):
        operation = problem.mode_operation[sequence[position]]
        choice = sequence[position] - problem.first_mode[operation]
        colony.traits[source, operation] = (position + 0.5) / len(problem.order)
        colony.traits[source, len(problem.order) + operation] = (choice + 0.5) / mode_count(problem, operation)


@entry
def advance(
    problem: Problem, colony: Colony, rules: Rules, bench: Bench, arrivals: Array, generation: int, work: int
) -> None:
    forage(problem, colony, rules, bench, arrivals, generation, work, found, employed, onlooker, found, adopt)
