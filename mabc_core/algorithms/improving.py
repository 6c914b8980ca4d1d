"""What a bee of the default colony does with a schedule: the local search that suits its direction."""

from typing import NamedTuple

from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.model.objectives import AGREEMENT, MAKESPAN, TARDINESS, WORKLOAD
from mabc_core.search.decoder import Decoder
from mabc_core.search.graph.disjunctive import (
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
from mabc_core.search.graph.windows import begin_sweep, next_window, restore_window
from mabc_core.search.hive import EVALUATIONS, GENERATION, OTHER_WORK, Hive, Rules, judge_solution
from mabc_core.search.operators.annealing.cliffs import NO_CLIFF, past_a_cliff
from mabc_core.search.operators.annealing.search import Walk, anneal
from mabc_core.search.operators.annealing.trail import Trail, new_trail, start_trail, take_stock
from mabc_core.search.operators.balancing import balance
from mabc_core.search.operators.dispatching.urgency import Floor, new_floor
from mabc_core.search.operators.gap_filling import fill_gaps, retime_job
from mabc_core.search.operators.tabu.search import TabuLists, new_tabu_lists, tabu_search
from mabc_core.search.problem import Problem, Score
from mabc_core.search.scoring import Weights, in_one_slot, weight_of
from mabc_core.search.sequences import SequenceScratch, mend_links, new_sequence_scratch, note_modes
from mabc_core.settings import PARTS

CONSTRUCTION, TABU, BALANCING, SCREENING, EXCHANGES, RETIMING, AIMING, DISPATCHING, PRICING, ANNEALING, WINDOWS = (
    1 << index for index in range(len(PARTS))
)

DISPATCHING_COST = 50  # in decodes
SWEEP_WORK = 20  # in decodes, to set a sweep up

# How annealing differs by objective. Factors on: all heat, the last heat, thrift, and the screen's price.
Temper = tuple[float, float, float, float]


class Cooling(NamedTuple):
    heat: float  # at its beginning
    begin: float  # the share of it that is over when a bee takes over
    end: float


@by_reference
class Scratch(NamedTuple):
    decoder: Decoder
    buffers: SequenceScratch
    graph: Graph
    memory: TabuLists
    trail: Trail
    floor: Floor | None


def new_scratch(problem: Problem) -> Scratch:
    buffers = new_sequence_scratch(problem)
    # Elsewhere dispatched starts do no better than the others.
    floor = new_floor(problem) if problem.changeovers or problem.tardiness or problem.in_windows else None
    return Scratch(buffers.decoder, buffers, new_graph(problem), new_tabu_lists(problem), new_trail(problem), floor)


@inlined
def uses(rules: Rules, part: int) -> bool:
    return rules.disabled & part == 0


@kernel
def rebalance(problem: Problem, hive: Hive, buffers: SequenceScratch, moves_per_operation: int, heat: float) -> None:
    operations = len(problem.order)
    moves = min(moves_per_operation * operations, problem.tuning.balancing_moves)
    balance(problem, buffers, hive.rng, moves, heat * min(1.0, 1000 / operations))
    hive.counters[OTHER_WORK] += 8 * moves // operations


@inlined
def is_in_team(rules: Rules) -> bool:
    return rules.stretch[1] > 0


@inlined
def has_one_objective(problem: Problem) -> bool:
    return int(problem.chosen[0]) + int(problem.chosen[1]) + int(problem.chosen[2]) == 1


@inlined
def _sweeping_work(problem: Problem, hive: Hive, rules: Rules, one_window: int) -> int:
    """A bee's. It is short in a team, and at first, when the islands have yet to agree on one schedule."""
    tuning, operations = problem.tuning, len(problem.order)
    if problem.tactics.sweep_decodes > 0:
        return problem.tactics.sweep_decodes * operations
    if has_one_objective(problem) and (is_in_team(rules) or hive.counters[GENERATION] == 0):
        return min(tuning.bee_work, max(tuning.team_work * operations, tuning.least_team_work, one_window))
    return tuning.bee_work


@inlined
def _tempers(problem: Problem) -> tuple[Temper, Temper]:
    """For the makespan, and for tardiness."""
    tuning = problem.tuning
    if problem.hours:
        return (
            (tuning.closed_heat, 1.0, tuning.closed_thrift, tuning.closed_screen),
            (tuning.closed_heat, tuning.closed_late_last_heat, 1.0, tuning.closed_late_screen),
        )
    return (1.0, 1.0, 1.0, 1.0), (tuning.late_heat, tuning.late_last_heat, tuning.late_thrift, 1.0)


@inlined
def _blend(first_share: float, first: Temper, second_share: float, second: Temper) -> Temper:
    return (
        1 + first_share * (first[0] - 1) + second_share * (second[0] - 1),
        1 + first_share * (first[1] - 1) + second_share * (second[1] - 1),
        1 + first_share * (first[2] - 1) + second_share * (second[2] - 1),
        1 + first_share * (first[3] - 1) + second_share * (second[3] - 1),
    )


@kernel
def improve(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, weights: Weights, cooling: Cooling) -> Score:
    """Search from `buffers.current`, and score the result."""
    buffers, graph, rng, sequence = scratch.buffers, scratch.graph, hive.rng, scratch.buffers.current
    tuning = problem.tuning
    of_agreement, of_tardiness = weight_of(problem, weights, AGREEMENT), weight_of(problem, weights, TARDINESS)
    balances = weight_of(problem, weights, WORKLOAD) == 1 and uses(rules, BALANCING)
    descends = weight_of(problem, weights, MAKESPAN) == 1 and uses(rules, TABU)
    # Tabu search and balancing see keys alone, so the component-wise max needs annealing after them.
    anneals = not (balances or descends) or problem.componentwise != 0
    if problem.changeovers:
        anneals |= balances
    cliff = NO_CLIFF
    if problem.hours:
        if weight_of(problem, weights, MAKESPAN) == 1 and uses(rules, AIMING) and uniform(rng) < tuning.cliff_chance:
            cliff = past_a_cliff(problem, scratch.decoder, sequence)
        choose_scenario(problem, graph, 1 + below(rng, 2) if cliff == NO_CLIFF else cliff)
        descends &= uniform(rng) < tuning.tabu_among_closures
    if balances and not is_in_team(rules):
        note_modes(problem, sequence, buffers.mode_of)
        rebalance(problem, hive, buffers, tuning.proposals, log_uniform(rng, 0.03, 0.3))
        fill_gaps(problem, graph, rng, buffers.mode_of, problem.agrees != 0, not balances, not balances, -1.0, sequence)
    if problem.holds and descends:
        for position in range(len(sequence)):
            sequence[position] = problem.holds.prompt[sequence[position]]
    retiming = of_agreement > 0 and uniform(rng) < tuning.retiming_chance
    hastening = of_tardiness > 0 and uniform(rng) < tuning.hastening_chance
    # In a large shop a job that moves pushes more work aside than windows can put back.
    if not problem.in_windows and cooling.begin == 0 and (retiming or hastening) and uses(rules, RETIMING):
        retime_job(problem, graph, rng, retiming, sequence)
        mend_links(problem, buffers, sequence)
    for by_tabu in (True, False):
        if not (descends if by_tabu else anneals):
            continue
        if problem.in_windows:
            _sweep(problem, hive, rules, scratch, weights, cooling, by_tabu)
        else:
            load_sequence(problem, graph, sequence)
            _search(problem, hive, rules, scratch, weights, cooling, cliff, by_tabu, tuning.bee_work)
    if not is_in_team(rules):
        sort_by_start(problem, graph, sequence)
    return judge_solution(problem, hive, scratch.decoder, sequence)


@kernel
def _search(
    problem: Problem,
    hive: Hive,
    rules: Rules,
    scratch: Scratch,
    weights: Weights,
    cooling: Cooling,
    cliff: int,
    by_tabu: bool,
    work: int,
) -> None:
    """On all that is free in the graph, visiting about `work` operations."""
    graph, rng, sequence = scratch.graph, hive.rng, scratch.buffers.current
    (first, stop), machines, before = free_ranks(graph), len(problem.price), hive.counters[EVALUATIONS]
    tuning, operations = problem.tuning, stop - first
    if by_tabu:
        thrift = log_uniform(rng, tuning.least_thrift, tuning.most_thrift)
        if problem.changeovers:
            thrift *= tuning.thrift_with_changeovers
        drift = below(rng, 1 + tuning.drift * max(0, hive.stalls[0] - tuning.stalls_before_drift))
        made, work = tabu_search(
            problem, graph, scratch.memory, rng, sequence, tuning.patience * operations, 2 * work, thrift, drift
        )
        hive.counters[EVALUATIONS] += made
        hive.counters[OTHER_WORK] += work // len(sequence) - made
        return
    evaluations = max(work // operations, 32)
    of_makespan, of_tardiness = weight_of(problem, weights, MAKESPAN), weight_of(problem, weights, TARDINESS)
    for_makespan, for_tardiness = _tempers(problem)
    heat, cooled, frugality, strictness = _blend(of_makespan, for_makespan, of_tardiness, for_tardiness)
    # A walk that is cut short has no time to repair what heat would break.
    unit = problem.typical_key / machines * min(1.0, evaluations / (20 * operations)) * heat
    proposals = min(tuning.proposals * operations, 2 * evaluations * machines)
    of_agreement = weight_of(problem, weights, AGREEMENT)
    timely = of_agreement + of_makespan + of_tardiness
    hottest = cooling.heat
    if problem.hours and not problem.in_windows:
        hottest *= min(1.0, evaluations / (cooling.end - cooling.begin) / (tuning.full_cooling * operations)) ** (
            of_tardiness / 2
        )
    first_heat, fall = hottest * unit, tuning.last_heat * cooled / hottest
    walk = Walk(
        first_heat * fall**cooling.begin,
        first_heat * fall**cooling.end,
        proposals,
        evaluations,
        (1 - of_agreement / 2) * log_uniform(rng, 0.3, 1.5) / machines * frugality,
        tuning.delay_price * max(timely, 1e-9) * uses(rules, SCREENING) * strictness,
        (tuning.aimed_among_closures if problem.hours and of_tardiness == 0 else tuning.aimed) * uses(rules, AIMING),
        cliff,
        uses(rules, EXCHANGES),
    )
    anneal(problem, hive, graph, scratch.buffers, scratch.trail, weights, walk)
    made = hive.counters[EVALUATIONS] - before
    hive.counters[OTHER_WORK] += (4 * proposals + made * operations) // len(sequence) - made


@kernel
def _sweep(
    problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, weights: Weights, cooling: Cooling, by_tabu: bool
) -> None:
    """Search a run of windows, within the island's stretch if it has one."""
    graph = scratch.graph
    trail = scratch.trail
    rng, sequence = hive.rng, scratch.buffers.current
    if not (graph.window and trail.border):
        return
    first, stop = (rules.stretch[0], rules.stretch[1]) if is_in_team(rules) else (0, len(sequence))
    tactics, tuning = problem.tactics, problem.tuning
    size = tactics.window if by_tabu else max(1, tactics.window // tuning.narrower_for_annealing)
    size = max(1, int(min(size * tuning.window_growth ** hive.stalls[0], stop - first)))
    depth = size * (tactics.window_iterations if by_tabu else tuning.window_evaluations * size)
    left = _sweeping_work(problem, hive, rules, depth)
    while left > 0:
        build(problem, graph, sequence)
        take_stock(problem, graph, trail, scratch.decoder.jobs, in_one_slot(problem, MAKESPAN))
        copy(graph.tail, trail.border.makespan_tail)
        sort_order(graph, first, stop, uniform(rng))
        store_sequence(graph, sequence)
        if not by_tabu:
            start_trail(problem, graph, trail)
            take_stock(problem, graph, trail, scratch.decoder.jobs, weights)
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
                _search(problem, hive, rules, scratch, weights, cooling, NO_CLIFF, by_tabu, work)
                restore_window(problem, graph, graph.window, sequence)
                left -= work
        left -= SWEEP_WORK * len(sequence)
