"""What a bee does with a shop that has crews: how it makes a start, and which local search suits its direction."""

from typing import NamedTuple

import numpy as np

from mabc_core.algorithms import improving
from mabc_core.algorithms.improving import rebalance, uses
from mabc_core.algorithms.memory import bookings_of, new_memory
from mabc_core.algorithms.priced import Pricing
from mabc_core.algorithms.walking import plain_walk, walk_on
from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.compiling.rng import log_uniform, seeded, uniform
from mabc_core.model.objectives import AGREEMENT, CHANGES, LATE_RATE, MAKESPAN, TARDINESS, WORKLOAD
from mabc_core.search.archive import new_archive
from mabc_core.search.decoder import evaluate
from mabc_core.search.hive import EVALUATIONS, OTHER_WORK, Hive, Rules, blank_hive
from mabc_core.search.operators.crew_tabu.search import CrewTabuScratch, new_crew_tabu_scratch, tabu_search
from mabc_core.search.operators.dispatching.dispatcher import Rule, dispatch, draw_rule
from mabc_core.search.operators.pricing.market import book_at_first, mean_weight
from mabc_core.search.operators.sequence_annealing import Stroll, anneal_list
from mabc_core.search.operators.week_annealing.search import WalkScratch
from mabc_core.search.problem import Problem, sequence_length
from mabc_core.search.scoring import Weights, weight_of
from mabc_core.search.sequences import AT_RANDOM, SequenceScratch, new_sequence_scratch, note_modes, random_sequence
from mabc_core.search.solutions import some_sequence

MEND, SHUFFLE, BALANCE = range(3)
# Decoding an operation with its crew takes about as long as this many without.
CREW_COST = 8


class Kit(NamedTuple):
    problem: Problem  # without drawn weeks
    buffers: SequenceScratch
    pricing: Pricing
    workshop: WalkScratch | None
    memory: CrewTabuScratch | None


@entry
def _prepare(problem: Problem, hive: Hive, buffers: SequenceScratch, task: int, sequence: Array) -> None:
    """It ends with sound crews."""
    if task == SHUFFLE:
        random_sequence(problem, buffers, hive.rng, AT_RANDOM, sequence)
    elif task == BALANCE:
        note_modes(problem, sequence, buffers.mode_of)
        rebalance(problem, hive, buffers, problem.tuning.proposals, 0.1)
        for position in range(len(problem.order)):
            sequence[position] = buffers.mode_of[problem.mode_operation[sequence[position]]]
    evaluate(problem, buffers.decoder, sequence)


def new_kit(problem: Problem, pricing: Pricing, workshop: WalkScratch | None) -> Kit:
    """It runs each kernel once, which compiles it."""
    crews, sequence = problem.crews, some_sequence(problem)
    assert crews
    buffers, hive, memory = new_sequence_scratch(problem), blank_hive(new_archive(1, len(sequence))), None
    _prepare(problem, hive, buffers, MEND, sequence)
    anneal_list(problem, crews, hive, buffers, (1.0, 1.0, 1.0), Stroll(1.0, 1.0, 0, 0.0), sequence)
    if problem.tactics.crew_tabu:
        memory = new_crew_tabu_scratch(problem, crews)
        assert memory.graph.rings
        tabu_search(problem, crews, memory.graph.rings, memory, seeded(0), sequence, 0, 0, 0.0, 0.0)
    return Kit(problem, buffers, pricing, workshop, memory)


def at_random(kit: Kit, hive: Hive) -> Array:
    sequence = np.zeros(sequence_length(kit.problem), np.uint32)
    _prepare(kit.problem, hive, kit.buffers, SHUFFLE, sequence)
    return sequence


def starts(kit: Kit, hive: Hive, rules: Rules, weights: Weights) -> list[Array]:
    """Dispatched by latest starts: from the due dates if those count, or else by most work remaining."""
    problem, pricing, tuning = kit.problem, kit.pricing, kit.problem.tuning
    by_due = weight_of(problem, weights, TARDINESS) + weight_of(problem, weights, AGREEMENT) > 0
    market = pricing.market if by_due else pricing.market._replace(weight=0 * pricing.market.weight)
    bookings, sequences = bookings_of(problem, new_memory(problem)), []
    book_at_first(problem, market, bookings)
    noise = np.random.default_rng(int(2**32 * uniform(hive.rng)))
    for _ in range(
        np.clip(tuning.dispatching_work // (CREW_COST * len(problem.order)), tuning.fewest_rules, tuning.most_rules)
    ):
        rule = draw_rule(problem, hive.rng) if uses(rules, improving.DISPATCHING) else Rule()
        by_job = noise.normal(0, tuning.start_noise * uniform(hive.rng), len(problem.share))
        latest = (bookings.average + by_job[problem.mode_job[problem.first_mode[:-1]]]) * market.bucket
        sequences.append(np.zeros(sequence_length(problem), np.uint32))
        dispatch(pricing.shop, pricing.weeks, pricing.queues, latest, rule, hive.rng, sequences[-1])
        hive.counters[OTHER_WORK] += improving.DISPATCHING_COST
    return sequences


def improve(kit: Kit, hive: Hive, rules: Rules, weights: Weights, heat: float, sequence: Array) -> None:
    """In place. `heat` is where annealing on the sequence begins."""
    problem, tuning = kit.problem, kit.problem.tuning
    of_makespan, of_tardiness = weight_of(problem, weights, MAKESPAN), weight_of(problem, weights, TARDINESS)
    balances = weight_of(problem, weights, WORKLOAD) == 1 and uses(rules, improving.BALANCING)
    _prepare(problem, hive, kit.buffers, BALANCE if balances else MEND, sequence)
    is_listed = uniform(hive.rng) < problem.tactics.listing
    if kit.memory and of_makespan == 1 and uses(rules, improving.TABU) and not is_listed:
        _descend(kit, kit.memory, hive, sequence)
    elif kit.workshop and of_makespan + of_tardiness > 0 and not is_listed:
        rank = int(uniform(hive.rng) * len(problem.order)) if len(problem.order) > tuning.large_shop else 0
        walk_in_weeks(kit, hive, rules, weights, heat * tuning.first_heat, 4, sequence, rank)
    else:
        _stroll(kit, hive, weights, heat, sequence)


def _descend(kit: Kit, memory: CrewTabuScratch, hive: Hive, sequence: Array) -> None:
    problem, tuning, operations = kit.problem, kit.problem.tuning, len(kit.problem.order)
    assert problem.crews and memory.graph.rings
    if problem.holds:
        sequence[:operations] = problem.holds.prompt[sequence[:operations]]
    thrift = log_uniform(hive.rng, tuning.least_crew_thrift, tuning.most_crew_thrift)
    patience, work = tuning.crew_patience * operations, tuning.crew_tabu_work
    made, work = tabu_search(
        problem,
        problem.crews,
        memory.graph.rings,
        memory,
        hive.rng,
        sequence,
        patience,
        work,
        thrift,
        problem.tactics.rehiring,
    )
    hive.counters[EVALUATIONS] += made
    hive.counters[OTHER_WORK] += work // operations - made


def walk_in_weeks(
    kit: Kit, hive: Hive, rules: Rules, weights: Weights, heat: float, legs: int, sequence: Array, rank: int
) -> tuple[int, int]:
    """Each leg is cooler than the last. Returns the rank to go on from, and the work done."""
    problem, weeks, total = kit.problem, kit.pricing.weeks, 0
    assert kit.workshop
    walk = plain_walk(problem, weeks, heat)
    # What a tick of makespan is worth in weighted lateness, as the objectives' rates have it.
    per_tick = mean_weight(weeks) * max(1.0, np.count_nonzero(weeks.weight) / LATE_RATE)
    late = weight_of(problem, weights, TARDINESS) + weight_of(problem, weights, AGREEMENT)
    change = weight_of(problem, weights, CHANGES) * per_tick * kit.workshop.trial.typical / len(problem.price)
    costs = walk.costs._replace(late=late, long=weight_of(problem, weights, MAKESPAN) * per_tick)
    for leg in range(legs):
        cooler = walk._replace(costs=costs, heat=walk.heat / 3**leg, change=change, work=walk.work // legs + 1)
        rank, work = walk_on(problem, weeks, kit.workshop, hive, rules, cooler, sequence, rank)
        total += work
    return rank, total


def _stroll(kit: Kit, hive: Hive, weights: Weights, heat: float, sequence: Array) -> None:
    problem, tuning, operations = kit.problem, kit.problem.tuning, len(kit.problem.order)
    assert problem.crews
    evaluations = max(32, min(tuning.proposals * operations, tuning.list_work // operations))
    unit = problem.typical_key / len(problem.price) * min(1.0, evaluations / (20 * operations))
    if problem.hours or weight_of(problem, weights, TARDINESS) > 0:
        unit *= tuning.closed_heat
    stroll = Stroll(
        first=heat * tuning.list_heat * unit,
        last=tuning.list_last_heat * unit,
        evaluations=evaluations,
        thrift=log_uniform(hive.rng, 0.1, 1.5) / len(problem.price),
    )
    anneal_list(problem, problem.crews, hive, kit.buffers, weights, stroll, sequence)
    hive.counters[OTHER_WORK] += (CREW_COST - 1) * evaluations
