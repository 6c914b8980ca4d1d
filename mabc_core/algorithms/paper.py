"""The modified artificial bee colony as published, kept faithful so that it can be cited as a baseline."""

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import entry, inlined, kernel
from mabc_core.compiling.rng import below, uniform
from mabc_core.kernels.colony import (
    Colony,
    Rules,
    Scales,
    forage,
    is_better,
    keep_better,
    other_source,
    population_scales,
    replace_worst,
    settle,
    taste,
    tournament,
)
from mabc_core.kernels.problem import Problem, Score
from mabc_core.kernels.sequences import (
    AT_RANDOM,
    LEAST_COMPLETION,
    LEAST_WORKLOAD,
    Bench,
    assign_machines,
    cross,
    new_bench,
    note_modes,
    random_sequence,
    reassign_one,
    renumber,
    shift_one,
)
from mabc_core.model.fuzzy import row

new_scratch = new_bench

# Reconstructed: the paper does not say how often N1 and N2 are tried before the search moves on.
TRIES = 10
OTHER_ORDERS = ((0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0))


@kernel
def insert_neighbour(problem: Problem, bench: Bench, rng: Array, sequence: Array) -> None:
    """N1: move one operation between its neighbours, then give every operation the machine where it ends first."""
    shift_one(problem, rng, sequence)
    assign_machines(problem, bench.clocks, LEAST_COMPLETION, sequence)


@inlined
def _three_positions(rng: Array, count: int) -> tuple[int, int, int]:
    first, second, third = below(rng, count), below(rng, count - 1), below(rng, count - 2)
    second += second >= first
    third += third >= min(first, second)
    third += third >= max(first, second)
    return first, second, third


@kernel
def reorder_three(
    problem: Problem, bench: Bench, positions: tuple[int, int, int], order: tuple[int, int, int], sequence: Array
) -> None:
    """Write `bench.current` with the jobs at three positions permuted, on the least loaded machines."""
    copy(bench.current, sequence)
    for slot in range(3):
        sequence[positions[slot]] = bench.current[positions[order[slot]]]
    renumber(problem, bench, sequence)
    assign_machines(problem, bench.clocks, LEAST_WORKLOAD, sequence)


@kernel
def _best_reordering(problem: Problem, colony: Colony, bench: Bench, scales: Scales) -> Score:
    """N3: leave the best other order of three positions in `bench.trial`."""
    positions = _three_positions(colony.rng, len(problem.order))
    note_modes(problem, bench.current, bench.mode_of)
    best = (0, 0, 0)
    for index in range(len(OTHER_ORDERS)):
        reorder_three(problem, bench, positions, OTHER_ORDERS[index], bench.spare)
        score = taste(problem, colony, bench.clocks, bench.spare)
        if index == 0 or is_better(problem, score, best, scales):
            best = score
            copy(bench.spare, bench.trial)
    return best


@kernel
def search_neighbourhoods(problem: Problem, colony: Colony, bench: Bench, source: int, scales: Scales) -> None:
    """VNS: N1, N2 and N3 in turn, and back to N1 after each improvement."""
    copy(colony.sources[source], bench.current)
    current = row(colony.scores, source)
    neighbourhood, failures = 1, 0
    while neighbourhood <= min(3, max(2, len(problem.order))):
        if neighbourhood == 3:
            score = _best_reordering(problem, colony, bench, scales)
        else:
            copy(bench.current, bench.trial)
            if neighbourhood == 1:
                insert_neighbour(problem, bench, colony.rng, bench.trial)
            else:
                reassign_one(problem, colony.rng, bench.trial)
            score = taste(problem, colony, bench.clocks, bench.trial)
        failures += 1
        if neighbourhood == 3 or failures >= TRIES:
            neighbourhood, failures = neighbourhood + 1, 0
        if is_better(problem, score, current, scales):
            copy(bench.trial, bench.current)
            current, neighbourhood, failures = score, 1, 0
    keep_better(problem, colony, source, bench.current, current, scales)


@kernel
def mate(problem: Problem, colony: Colony, bench: Bench, source: int, partner: Array, scales: Scales) -> None:
    """Cross a source with a partner; the better child competes with the source."""
    cross(problem, bench, colony.rng, colony.sources[source], partner)
    first = taste(problem, colony, bench.clocks, bench.trial)
    second = taste(problem, colony, bench.clocks, bench.spare)
    if is_better(problem, second, first, scales):
        keep_better(problem, colony, source, bench.spare, second, scales)
    else:
        keep_better(problem, colony, source, bench.trial, first, scales)


@kernel
def found(problem: Problem, colony: Colony, rules: Rules, bench: Bench, source: int) -> None:
    share = uniform(colony.rng)
    rule = LEAST_COMPLETION if share < 0.4 else (LEAST_WORKLOAD if share < 0.8 else AT_RANDOM)
    random_sequence(problem, bench, colony.rng, rule, bench.trial)
    settle(colony, source, bench.trial, taste(problem, colony, bench.clocks, bench.trial))


@kernel
def employed(problem: Problem, colony: Colony, rules: Rules, bench: Bench, source: int) -> None:
    search_neighbourhoods(problem, colony, bench, source, population_scales(problem, colony))


@kernel
def onlooker(problem: Problem, colony: Colony, rules: Rules, bench: Bench, _: int) -> None:
    scales = population_scales(problem, colony)
    source = tournament(problem, colony, scales)
    if uniform(colony.rng) < rules.crossover:
        mate(problem, colony, bench, source, colony.sources[other_source(colony, source)], scales)
    else:
        search_neighbourhoods(problem, colony, bench, source, scales)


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
