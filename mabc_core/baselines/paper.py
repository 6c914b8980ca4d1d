"""The modified artificial bee colony as published, kept faithful so that it can be cited as a baseline."""

from mabc_core.baselines.selection import Scales, is_better, keep_better, population_scales, replace_worst, tournament
from mabc_core.baselines.swarm import Swarm
from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.rng import below, uniform
from mabc_core.model.fuzzy import row
from mabc_core.search.decoder import evaluate
from mabc_core.search.hive import Hive, forage, judge, other_source, settle, take_in
from mabc_core.search.problem import Problem, Score
from mabc_core.search.sequences import (
    AT_RANDOM,
    LEAST_COMPLETION,
    LEAST_WORKLOAD,
    SequenceScratch,
    assign_machines,
    cross,
    note_modes,
    random_sequence,
    reassign_one,
    renumber,
    shift_one,
)

# Reconstructed: the paper does not say how often N1 and N2 are tried before the search moves on.
TRIES = 10
OTHER_ORDERS = ((0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0))


@kernel
def insert_neighbour(problem: Problem, buffers: SequenceScratch, rng: Array, sequence: Array) -> None:
    """N1: move one operation between its neighbours, then give every operation the machine where it ends first."""
    shift_one(problem, rng, sequence)
    assign_machines(problem, buffers.decoder, LEAST_COMPLETION, sequence)


@inlined
def _three_positions(rng: Array, count: int) -> tuple[int, int, int]:
    first = below(rng, count)
    second = below(rng, count - 1)
    third = below(rng, count - 2)
    second += second >= first
    third += third >= min(first, second)
    third += third >= max(first, second)
    return first, second, third


@kernel
def reorder_three(
    problem: Problem,
    buffers: SequenceScratch,
    positions: tuple[int, int, int],
    order: tuple[int, int, int],
    sequence: Array,
) -> None:
    """Write `buffers.current` with the jobs at three positions permuted, on the least loaded machines."""
    copy(buffers.current, sequence)
    for slot in range(3):
        sequence[positions[slot]] = buffers.current[positions[order[slot]]]
    renumber(problem, buffers, sequence)
    assign_machines(problem, buffers.decoder, LEAST_WORKLOAD, sequence)


@kernel
def _best_reordering(problem: Problem, hive: Hive, buffers: SequenceScratch, scales: Scales) -> Score:
    """N3: leave the best other order of three positions in `buffers.trial`."""
    positions = _three_positions(hive.rng, len(problem.order))
    note_modes(problem, buffers.current, buffers.mode_of)
    best = (0, 0, 0)
    for index in range(len(OTHER_ORDERS)):
        reorder_three(problem, buffers, positions, OTHER_ORDERS[index], buffers.spare)
        score = judge(problem, hive, buffers.decoder, buffers.spare)
        if index == 0 or is_better(problem, score, best, scales):
            best = score
            copy(buffers.spare, buffers.trial)
    return best


@kernel
def search_neighbourhoods(problem: Problem, hive: Hive, buffers: SequenceScratch, source: int, scales: Scales) -> None:
    """VNS: N1, N2 and N3 in turn, and back to N1 after each improvement."""
    copy(hive.sources[source], buffers.current)
    current = row(hive.scores, source)
    neighbourhood = 1
    failures = 0
    while neighbourhood <= min(3, max(2, len(problem.order))):
        if neighbourhood == 3:
            score = _best_reordering(problem, hive, buffers, scales)
        else:
            copy(buffers.current, buffers.trial)
            if neighbourhood == 1:
                insert_neighbour(problem, buffers, hive.rng, buffers.trial)
            else:
                reassign_one(problem, hive.rng, buffers.trial)
            score = judge(problem, hive, buffers.decoder, buffers.trial)
        failures += 1
        if neighbourhood == 3 or failures >= TRIES:
            neighbourhood += 1
            failures = 0
        if is_better(problem, score, current, scales):
            copy(buffers.trial, buffers.current)
            current = score
            neighbourhood = 1
            failures = 0
    keep_better(problem, hive, source, buffers.current, current, scales)


@kernel
def mate(problem: Problem, hive: Hive, buffers: SequenceScratch, source: int, partner: Array, scales: Scales) -> None:
    """Cross a source with a partner; the better child competes with the source."""
    cross(problem, buffers, hive.rng, hive.sources[source], partner)
    first = judge(problem, hive, buffers.decoder, buffers.trial)
    second = judge(problem, hive, buffers.decoder, buffers.spare)
    if is_better(problem, second, first, scales):
        keep_better(problem, hive, source, buffers.spare, second, scales)
    else:
        keep_better(problem, hive, source, buffers.trial, first, scales)


@kernel
def found(swarm: Swarm, source: int) -> None:
    problem = swarm.problem
    hive = swarm.hive
    buffers = swarm.buffers
    share = uniform(hive.rng)
    rule = LEAST_COMPLETION if share < 0.4 else (LEAST_WORKLOAD if share < 0.8 else AT_RANDOM)
    random_sequence(problem, buffers, hive.rng, rule, buffers.trial)
    settle(hive, source, buffers.trial, judge(problem, hive, buffers.decoder, buffers.trial))


@kernel
def employed(swarm: Swarm, source: int) -> None:
    problem = swarm.problem
    hive = swarm.hive
    buffers = swarm.buffers
    search_neighbourhoods(problem, hive, buffers, source, population_scales(problem, hive))


@kernel
def onlooker(swarm: Swarm, _: int) -> None:
    problem = swarm.problem
    hive = swarm.hive
    buffers = swarm.buffers
    scales = population_scales(problem, hive)
    source = tournament(problem, hive, scales)
    if uniform(hive.rng) < swarm.crossover:
        mate(problem, hive, buffers, source, hive.sources[other_source(hive, source)], scales)
    else:
        search_neighbourhoods(problem, hive, buffers, source, scales)


@entry
def advance(swarm: Swarm, arrivals: Array, generation: int, evaluations: int) -> bool:
    """Take in migrants, and send out bees for about so many `evaluations`. True once the search is over."""
    for index in range(len(arrivals)):
        take_in(swarm, arrivals[index], evaluate(swarm.problem, swarm.decoder, arrivals[index]), replace_worst)
    return forage(swarm, generation, evaluations, found, employed, onlooker, found, replace_worst)
