"""Karaboga's continuous bee colony, on random keys.

A source's traits are two numbers in [0, 1] per operation. Sorting the first half gives the job sequence,
and the second half picks the machines.
"""

from mabc_core.baselines.selection import Scales, keep_better, population_scales, weighted_excess, worst_source
from mabc_core.baselines.swarm import Swarm
from mabc_core.compiling import Array
from mabc_core.compiling.arrays import sort_by
from mabc_core.compiling.jit import entry, kernel
from mabc_core.compiling.rng import below, uniform
from mabc_core.model.fuzzy import row
from mabc_core.search.crews import dismiss_all
from mabc_core.search.decoder import evaluate
from mabc_core.search.hive import Hive, forage, judge, other_source, settle, take_in
from mabc_core.search.problem import Problem, Score
from mabc_core.search.sequences import SequenceScratch, mode_count, renumber


@kernel
def decode_keys(problem: Problem, buffers: SequenceScratch, keys: Array, sequence: Array) -> None:
    operations = len(problem.order)
    dismiss_all(problem, sequence)
    for operation in range(operations):
        choices = mode_count(problem, operation)
        choice = min(int(keys[operations + operation] * choices), choices - 1)
        sequence[operation] = operation
        buffers.mode_of[operation] = problem.first_mode[operation] + choice
    sort_by(sequence[:operations], keys, buffers.spare)
    for position in range(operations):
        sequence[position] = buffers.mode_of[sequence[position]]
    renumber(problem, buffers, sequence)


@kernel
def found(swarm: Swarm, source: int) -> None:
    problem = swarm.problem
    hive = swarm.hive
    buffers = swarm.buffers
    keys = hive.traits[source]
    for index in range(len(keys)):
        keys[index] = uniform(hive.rng)
    decode_keys(problem, buffers, keys, buffers.trial)
    settle(hive, source, buffers.trial, judge(problem, hive, buffers.decoder, buffers.trial))


@kernel
def _step(problem: Problem, hive: Hive, buffers: SequenceScratch, source: int, scales: Scales) -> None:
    """Move one coordinate by a random share of its distance from another source."""
    keys = hive.traits[source]
    index = below(hive.rng, len(keys))
    old = keys[index]
    distance = old - hive.traits[other_source(hive, source), index]
    keys[index] = min(1.0, max(0.0, old + (2 * uniform(hive.rng) - 1) * distance))
    decode_keys(problem, buffers, keys, buffers.trial)
    score = judge(problem, hive, buffers.decoder, buffers.trial)
    if not keep_better(problem, hive, source, buffers.trial, score, scales):
        keys[index] = old


@kernel
def employed(swarm: Swarm, source: int) -> None:
    problem = swarm.problem
    hive = swarm.hive
    buffers = swarm.buffers
    _step(problem, hive, buffers, source, population_scales(problem, hive))


@kernel
def onlooker(swarm: Swarm, _: int) -> None:
    """A roulette wheel over 1 / (1 + normalised distance from the population's best), by rejection."""
    problem = swarm.problem
    hive = swarm.hive
    buffers = swarm.buffers
    scales = population_scales(problem, hive)
    scores = hive.scores
    best = row(scores, 0)
    for source in range(len(scores)):
        if weighted_excess(row(scores, source), best, scales) < 0:
            best = row(scores, source)
    source = below(hive.rng, len(scores))
    while uniform(hive.rng) * (1 + weighted_excess(row(scores, source), best, scales)) > 1:
        source = below(hive.rng, len(scores))
    _step(problem, hive, buffers, source, scales)


@kernel
def adopt(swarm: Swarm, sequence: Array, score: Score) -> None:
    problem = swarm.problem
    hive = swarm.hive
    source = worst_source(problem, hive)
    settle(hive, source, sequence, score)
    for position in range(len(problem.order)):
        operation = problem.mode_operation[sequence[position]]
        choice = sequence[position] - problem.first_mode[operation]
        hive.traits[source, operation] = (position + 0.5) / len(problem.order)
        hive.traits[source, len(problem.order) + operation] = (choice + 0.5) / mode_count(problem, operation)


@entry
def advance(swarm: Swarm, arrivals: Array, generation: int, evaluations: int) -> bool:
    """Take in migrants, and send out bees for about so many `evaluations`. True once the search is over."""
    for index in range(len(arrivals)):
        take_in(swarm, arrivals[index], evaluate(swarm.problem, swarm.decoder, arrivals[index]), adopt)
    return forage(swarm, generation, evaluations, found, employed, onlooker, found, adopt)
