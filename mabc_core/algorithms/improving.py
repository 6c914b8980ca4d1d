"""What a bee of the default colony does with a schedule: the local search that suits its direction."""

from typing import NamedTuple

from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import inlined, kernel, signed
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.kernels.anneal import Walk, anneal
from mabc_core.kernels.balance import balance
from mabc_core.kernels.cliffs import NO_CLIFF, past_a_cliff
from mabc_core.kernels.colony import EVALUATIONS, GENERATION, OTHER_WORK, STALLS, Colony, Rules, taste
from mabc_core.kernels.construct import fill_gaps, retime_job
from mabc_core.kernels.dispatch import Floor, new_floor
from mabc_core.kernels.evaluate import Clocks
from mabc_core.kernels.graph import (
    STOP,
    Graph,
    build,
    choose_scenario,
    free_ranks,
    load_sequence,
    new_graph,
    sort_by_start,
    sort_order,
    store_sequence,
)
from mabc_core.kernels.problem import Problem, Score
from mabc_core.kernels.scoring import Weights, in_one_slot, weight_of
from mabc_core.kernels.sequences import Bench, mend_links, new_bench, note_modes
from mabc_core.kernels.tabu import Memory, new_memory, tabu_search
from mabc_core.kernels.trail import Trail, new_trail, start_trail, take_stock
from mabc_core.kernels.windows import begin_sweep, next_window, restore_window
from mabc_core.model.objectives import AGREEMENT, MAKESPAN, TARDINESS, WORKLOAD
from mabc_core.settings import PARTS

CONSTRUCTION, TABU, BALANCING, SCREENING, EXCHANGES, RETIMING, AIMING, DISPATCHING = (
    1 << index for index in range(len(PARTS))
)

# What one bee does, per operation of the shop.
# Tabu search stops when this many iterations gain nothing.
PATIENCE = 10
PROPOSALS = 1000
# The most operations that a bee may decode, about a tenth of a second: limits and signals wait for it.
BEE_WORK = 20_000_000
MOST_BALANCING_MOVES = 1_500_000
# Well below what a delay really costs, so that moves which gain elsewhere still get through.
DELAY_PRICE = 0.15
LAST_HEAT = 0.02
# Evaluations per operation. A shorter cooling starts colder, if its aim is tardiness among closures.
FULL_COOLING = 200
RETIMING_CHANCE, HASTENING_CHANCE = 0.5, 0.05
# Shops differ widely in the thrift that suits them, so each tabu search draws its own.
THRIFT, THRIFT_WITH_CHANGEOVERS = (0.08, 3.0), 0.6
# Tabu search follows one scenario. Closures pull the three apart, so annealing does most of the work there.
TABU_AMONG_CLOSURES, CLIFF_CHANCE = 0.05, 0.6
AIMED, AIMED_AMONG_CLOSURES = 0.5, 0.3

# How annealing differs by objective. Factors on: all heat, the last heat, thrift, and the screen's price.
Temper = tuple[float, float, float, float]
PLAIN = (1.0, 1.0, 1.0, 1.0)
LATE = (10.0, 2.0, 0.3, 1.0)
MAKESPAN_AMONG_CLOSURES = (4.0, 1.0, 3.0, 4.0)
TARDINESS_AMONG_CLOSURES = (4.0, 1.8, 1.0, 3.0)

# In one window: tabu iterations, and annealing's evaluations per operation.
WINDOW_ITERATIONS, WINDOW_EVALUATIONS = 1000, 4
JOB_SHOP_ITERATIONS = 500
# The child of a crossing needs mending all over, so it gets many short searches. Its work is in decodes.
CHILD_ITERATIONS, CHILD_WORK = 150, 8000
NARROWER_FOR_ANNEALING = 2
# In decodes: what a bee of a team does. Pieces that are searched for long drift apart, and then join badly.
TEAM_WORK = 200
LEAST_TEAM_WORK = 1_000_000  # operations: a round must outlast its join
SWEEP_WORK = 20  # to set a sweep up
# Each bee that gains nothing widens the windows, and each that gains narrows them again.
WINDOW_GROWTH, MOST_STALLS = 1.2, 8
# Each further stall adds this to the most iterations for which a window may drift.
STALLS_BEFORE_DRIFT, DRIFT = 2, 30
ROUNDS_PER_STALL = 3


class Cooling(NamedTuple):
    heat: float  # at its beginning
    begin: float  # the share of it that is over when a bee takes over
    end: float


@by_reference
class Scratch(NamedTuple):
    clocks: Clocks
    bench: Bench
    graph: Graph
    memory: Memory
    trail: Trail
    floor: Floor | None


def new_scratch(problem: Problem) -> Scratch:
    bench = new_bench(problem)
    # Elsewhere dispatched starts do no better than the others.
    floor = new_floor(problem) if problem.changeovers or problem.lateness or problem.large else None
    return Scratch(bench.clocks, bench, new_graph(problem), new_memory(problem), new_trail(problem), floor)


@inlined
def uses(rules: Rules, part: int) -> bool:
    return rules.disabled & part == 0


@kernel
def rebalance(problem: Problem, colony: Colony, bench: Bench, moves_per_operation: int, heat: float) -> None:
    operations = len(bench.current)
    moves = min(moves_per_operation * operations, MOST_BALANCING_MOVES)
    balance(problem, bench, colony.rng, moves, heat * min(1.0, 1000 / operations))
    colony.counters[OTHER_WORK] += 8 * moves // operations


@inlined
def is_in_team(rules: Rules) -> bool:
    return rules.stretch[1] > 0


@inlined
def has_one_objective(problem: Problem) -> bool:
    return int(problem.chosen[0]) + int(problem.chosen[1]) + int(problem.chosen[2]) == 1


@inlined
def stalls(problem: Problem, colony: Colony) -> int:
    return int(colony.trials[STALLS]) if problem.large and problem.one_schedule else 0


@inlined
def _breeds(problem: Problem) -> bool:
    """A mid-sized job shop has both windows and a population."""
    return problem.job_shop != 0 and problem.one_schedule == 0


@inlined
def _window_iterations(problem: Problem) -> int:
    if _breeds(problem):
        return CHILD_ITERATIONS
    return JOB_SHOP_ITERATIONS if problem.job_shop else WINDOW_ITERATIONS


@inlined
def _sweeping_work(problem: Problem, colony: Colony, rules: Rules, one_window: int) -> int:
    """A bee's. It is short in a team, and at first, when the islands have yet to agree on one schedule."""
    if _breeds(problem):
        return CHILD_WORK * len(problem.order)
    if has_one_objective(problem) and (is_in_team(rules) or colony.counters[GENERATION] == 0):
        return min(BEE_WORK, max(TEAM_WORK * len(problem.order), LEAST_TEAM_WORK, one_window))
    return BEE_WORK


@inlined
def _blend(first_share: float, first: Temper, second_share: float, second: Temper) -> Temper:
    return (
        1 + first_share * (first[0] - 1) + second_share * (second[0] - 1),
        1 + first_share * (first[1] - 1) + second_share * (second[1] - 1),
        1 + first_share * (first[2] - 1) + second_share * (second[2] - 1),
        1 + first_share * (first[3] - 1) + second_share * (second[3] - 1),
    )


@kernel
def improve(
    problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, weights: Weights, cooling: Cooling
) -> Score:
    """Search from `bench.current`, and score the result."""
    bench, graph, rng, sequence = scratch.bench, scratch.graph, colony.rng, scratch.bench.current
    of_agreement, of_tardiness = weight_of(problem, weights, AGREEMENT), weight_of(problem, weights, TARDINESS)
    balances = weight_of(problem, weights, WORKLOAD) == 1 and uses(rules, BALANCING)
    descends = weight_of(problem, weights, MAKESPAN) == 1 and uses(rules, TABU)
    # Tabu search and balancing see keys alone, so the component-wise max needs annealing after them.
    anneals = not (balances or descends) or problem.componentwise != 0
    if problem.changeovers:
        anneals |= balances
    cliff = signed(NO_CLIFF)
    if problem.hours:
        if weight_of(problem, weights, MAKESPAN) == 1 and uses(rules, AIMING) and uniform(rng) < CLIFF_CHANCE:
            cliff = past_a_cliff(problem, scratch.clocks, sequence)
        choose_scenario(problem, graph, 1 + below(rng, 2) if cliff == NO_CLIFF else cliff)
        descends &= uniform(rng) < TABU_AMONG_CLOSURES
    if balances and not is_in_team(rules):
        note_modes(problem, sequence, bench.mode_of)
        rebalance(problem, colony, bench, PROPOSALS, log_uniform(rng, 0.03, 0.3))
        fill_gaps(problem, graph, rng, bench.mode_of, problem.agrees != 0, not balances, not balances, -1.0, sequence)
    if problem.holds and descends:
        for position in range(len(sequence)):
            sequence[position] = problem.holds.prompt[sequence[position]]
    retiming = of_agreement > 0 and uniform(rng) < RETIMING_CHANCE
    hastening = of_tardiness > 0 and uniform(rng) < HASTENING_CHANCE
    # In a large shop a job that moves pushes more work aside than windows can put back.
    if not problem.large and cooling.begin == 0 and (retiming or hastening) and uses(rules, RETIMING):
        retime_job(problem, graph, rng, retiming, sequence)
        mend_links(problem, bench, sequence)
    for by_tabu in (True, False):
        if not (descends if by_tabu else anneals):
            continue
        if problem.large:
            _sweep(problem, colony, rules, scratch, weights, cooling, by_tabu)
        else:
            load_sequence(problem, graph, sequence)
            _search(problem, colony, rules, scratch, weights, cooling, cliff, by_tabu, BEE_WORK)
    if not is_in_team(rules):
        sort_by_start(problem, graph, sequence)
    return taste(problem, colony, scratch.clocks, sequence)


@kernel
def _search(
    problem: Problem,
    colony: Colony,
    rules: Rules,
    scratch: Scratch,
    weights: Weights,
    cooling: Cooling,
    cliff: int,
    by_tabu: bool,
    work: int,
) -> None:
    """On all that is free in the graph, visiting about `work` operations."""
    graph, rng, sequence = scratch.graph, colony.rng, scratch.bench.current
    (first, stop), machines, before = free_ranks(graph), len(problem.price), colony.counters[EVALUATIONS]
    operations = stop - first
    if by_tabu:
        thrift = log_uniform(rng, THRIFT[0], THRIFT[1]) * (THRIFT_WITH_CHANGEOVERS if problem.changeovers else 1.0)
        drift = below(rng, 1 + DRIFT * max(0, stalls(problem, colony) - STALLS_BEFORE_DRIFT))
        made, work = tabu_search(
            problem, graph, scratch.memory, rng, sequence, PATIENCE * operations, 2 * work, thrift, drift
        )
        colony.counters[EVALUATIONS] += made
        colony.counters[OTHER_WORK] += work // len(sequence) - made
        return
    evaluations = max(work // operations, 32)
    of_makespan, of_tardiness = weight_of(problem, weights, MAKESPAN), weight_of(problem, weights, TARDINESS)
    for_makespan, for_tardiness = (
        (MAKESPAN_AMONG_CLOSURES, TARDINESS_AMONG_CLOSURES) if problem.hours else (PLAIN, LATE)
    )
    heat, cooled, frugality, strictness = _blend(of_makespan, for_makespan, of_tardiness, for_tardiness)
    # A walk that is cut short has no time to repair what heat would break.
    unit = problem.typical_key / machines * min(1.0, evaluations / (20 * operations)) * heat
    proposals = min(PROPOSALS * operations, 2 * evaluations * machines)
    of_agreement = weight_of(problem, weights, AGREEMENT)
    timely = of_agreement + of_makespan + of_tardiness
    hottest = cooling.heat
    if problem.hours and not problem.large:
        hottest *= min(1.0, evaluations / (cooling.end - cooling.begin) / (FULL_COOLING * operations)) ** (
            of_tardiness / 2
        )
    first_heat, fall = hottest * unit, LAST_HEAT * cooled / hottest
    walk = Walk(
        first_heat * fall**cooling.begin,
        first_heat * fall**cooling.end,
        proposals,
        evaluations,
        (1 - of_agreement / 2) * log_uniform(rng, 0.3, 1.5) / machines * frugality,
        DELAY_PRICE * max(timely, 1e-9) * uses(rules, SCREENING) * strictness,
        (AIMED_AMONG_CLOSURES if problem.hours and of_tardiness == 0 else AIMED) * uses(rules, AIMING),
        cliff,
        uses(rules, EXCHANGES),
    )
    anneal(problem, colony, graph, scratch.bench, scratch.trail, weights, walk)
    made = colony.counters[EVALUATIONS] - before
    colony.counters[OTHER_WORK] += (4 * proposals + made * operations) // len(sequence) - made


@kernel
def _sweep(
    problem: Problem, colony: Colony, rules: Rules, scratch: Scratch, weights: Weights, cooling: Cooling, by_tabu: bool
) -> None:
    """Search a run of windows, within the island's stretch if it has one."""
    graph = scratch.graph
    trail = scratch.trail
    rng, sequence = colony.rng, scratch.bench.current
    if not (graph.window and trail.border):
        return
    first, stop = (rules.stretch[0], rules.stretch[1]) if is_in_team(rules) else (0, len(sequence))
    size = problem.window if by_tabu else problem.window // NARROWER_FOR_ANNEALING
    size = min(int(size * WINDOW_GROWTH ** stalls(problem, colony)), stop - first)
    depth = size * (_window_iterations(problem) if by_tabu else WINDOW_EVALUATIONS * size)
    left = _sweeping_work(problem, colony, rules, depth)
    while left > 0:
        build(problem, graph, sequence)
        take_stock(problem, graph, trail, scratch.clocks.jobs, in_one_slot(problem, MAKESPAN))
        copy(graph.tail, trail.border.makespan_tail)
        sort_order(graph, first, stop, uniform(rng))
        store_sequence(graph, sequence)
        if not by_tabu:
            start_trail(problem, graph, trail)
            take_stock(problem, graph, trail, scratch.clocks.jobs, weights)
        reach = max(1, left // depth) * size
        cut = first - below(rng, size) if reach >= stop - first else first - reach + below(rng, stop - first + reach)
        begin_sweep(graph, graph.window, max(first, cut))
        end = min(stop, cut + reach + size * (reach >= stop - first))
        while cut < end and (left > 0 or not is_in_team(rules)):
            cut = min(cut + size, stop)
            count = cut - graph.window.span[STOP]
            if count > 0:
                next_window(problem, graph, graph.window, cut)
                work = int(depth * (count / size) ** 2) + 1
                if is_in_team(rules):  # its islands wait for each other
                    work = min(work, left)
                _search(problem, colony, rules, scratch, weights, cooling, signed(NO_CLIFF), by_tabu, work)
                restore_window(problem, graph, graph.window, sequence)
                left -= work
        left -= SWEEP_WORK * len(sequence)
