"""What a bee does with a shop that has crews: how it makes a start, and which local search suits its direction."""

from typing import NamedTuple

import numpy as np

from mabc_core.algorithms import improving
from mabc_core.algorithms.improving import rebalance, uses
from mabc_core.algorithms.memory import ledger_of, new_memory
from mabc_core.algorithms.priced import Pricing
from mabc_core.algorithms.walking import plain_walk, walk_on
from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.compiling.rng import log_uniform, seeded, uniform
from mabc_core.crews.listing import Stroll, anneal_list
from mabc_core.crews.tabu import Memory, tabu_search
from mabc_core.crews.tabu import new_memory as new_tabu_memory
from mabc_core.kernels.archive import new_archive
from mabc_core.kernels.colony import EVALUATIONS, OTHER_WORK, Colony, Rules, blank_colony
from mabc_core.kernels.evaluate import evaluate
from mabc_core.kernels.problem import Problem, sequence_length
from mabc_core.kernels.scoring import Weights, weight_of
from mabc_core.kernels.sequences import AT_RANDOM, Bench, new_bench, note_modes, random_sequence
from mabc_core.kernels.solutions import some_sequence
from mabc_core.lateness.annealing import Workshop
from mabc_core.lateness.dispatching import Rule, dispatch, draw_rule
from mabc_core.lateness.market import mean_weight, open_ledger
from mabc_core.model.objectives import AGREEMENT, CHANGES, LATE_RATE, MAKESPAN, TARDINESS, WORKLOAD

MEND, SHUFFLE, BALANCE = range(3)
# Decoding an operation with its crew takes about as long as this many without.
CREW_COST = 8


class Kit(NamedTuple):
    problem: Problem  # without drawn weeks
    bench: Bench
    pricing: Pricing
    workshop: Workshop | None
    memory: Memory | None


@entry
def _prepare(problem: Problem, colony: Colony, bench: Bench, task: int, sequence: Array) -> None:
    """It ends with sound crews."""
    if task == SHUFFLE:
        random_sequence(problem, bench, colony.rng, AT_RANDOM, sequence)
    elif task == BALANCE:
        note_modes(problem, sequence, bench.mode_of)
        rebalance(problem, colony, bench, problem.tuning.proposals, 0.1)
        for position in range(len(problem.order)):
            sequence[position] = bench.mode_of[problem.mode_operation[sequence[position]]]
    evaluate(problem, bench.clocks, sequence)


def new_kit(problem: Problem, pricing: Pricing, workshop: Workshop | None) -> Kit:
    """It runs each kernel once, which compiles it."""
    crews, sequence = problem.crews, some_sequence(problem)
    assert crews
    bench, colony, memory = new_bench(problem), blank_colony(new_archive(1, len(sequence))), None
    _prepare(problem, colony, bench, MEND, sequence)
    anneal_list(problem, crews, colony, bench, (1.0, 1.0, 1.0), Stroll(1.0, 1.0, 0, 0.0), sequence)
    if problem.tactics.crew_tabu:
        memory = new_tabu_memory(problem, crews)
        assert memory.graph.rings
        tabu_search(problem, crews, memory.graph.rings, memory, seeded(0), sequence, 0, 0, 0.0, 0.0)
    return Kit(problem, bench, pricing, workshop, memory)


def at_random(kit: Kit, colony: Colony) -> Array:
    sequence = np.zeros(sequence_length(kit.problem), np.uint32)
    _prepare(kit.problem, colony, kit.bench, SHUFFLE, sequence)
    return sequence


def starts(kit: Kit, colony: Colony, rules: Rules, weights: Weights) -> list[Array]:
    """Dispatched by latest starts: from the due dates if those count, or else by most work remaining."""
    problem, pricing, tuning = kit.problem, kit.pricing, kit.problem.tuning
    by_due = weight_of(problem, weights, TARDINESS) + weight_of(problem, weights, AGREEMENT) > 0
    market = pricing.market if by_due else pricing.market._replace(weight=0 * pricing.market.weight)
    ledger, sequences = ledger_of(problem, new_memory(problem)), []
    open_ledger(problem, market, ledger)
    noise = np.random.default_rng(int(2**32 * uniform(colony.rng)))
    for _ in range(
        np.clip(tuning.dispatching_work // (CREW_COST * len(problem.order)), tuning.fewest_rules, tuning.most_rules)
    ):
        rule = draw_rule(problem, colony.rng) if uses(rules, improving.DISPATCHING) else Rule()
        by_job = noise.normal(0, tuning.start_noise * uniform(colony.rng), len(problem.share))
        latest = (ledger.average + by_job[problem.mode_job[problem.first_mode[:-1]]]) * market.bucket
        sequences.append(np.zeros(sequence_length(problem), np.uint32))
        dispatch(pricing.shop, pricing.weeks, pricing.queues, latest, rule, colony.rng, sequences[-1])
        colony.counters[OTHER_WORK] += improving.DISPATCHING_COST
    return sequences


def improve(kit: Kit, colony: Colony, rules: Rules, weights: Weights, heat: float, sequence: Array) -> None:
    """In place. `heat` is where annealing on the sequence begins."""
    problem, tuning = kit.problem, kit.problem.tuning
    of_makespan, of_tardiness = weight_of(problem, weights, MAKESPAN), weight_of(problem, weights, TARDINESS)
    balances = weight_of(problem, weights, WORKLOAD) == 1 and uses(rules, improving.BALANCING)
    _prepare(problem, colony, kit.bench, BALANCE if balances else MEND, sequence)
    is_listed = uniform(colony.rng) < problem.tactics.listing
    if kit.memory and of_makespan == 1 and uses(rules, improving.TABU) and not is_listed:
        _descend(kit, kit.memory, colony, sequence)
    elif kit.workshop and of_makespan + of_tardiness > 0 and not is_listed:
        rank = int(uniform(colony.rng) * len(problem.order)) if len(problem.order) > tuning.large_shop else 0
        walk_in_weeks(kit, colony, rules, weights, heat * tuning.first_heat, 4, sequence, rank)
    else:
        _stroll(kit, colony, weights, heat, sequence)


def _descend(kit: Kit, memory: Memory, colony: Colony, sequence: Array) -> None:
    problem, tuning, operations = kit.problem, kit.problem.tuning, len(kit.problem.order)
    assert problem.crews and memory.graph.rings
    if problem.holds:
        sequence[:operations] = problem.holds.prompt[sequence[:operations]]
    thrift = log_uniform(colony.rng, tuning.least_crew_thrift, tuning.most_crew_thrift)
    patience, work = tuning.crew_patience * operations, tuning.crew_tabu_work
    made, work = tabu_search(
        problem,
        problem.crews,
        memory.graph.rings,
        memory,
        colony.rng,
        sequence,
        patience,
        work,
        thrift,
        problem.tactics.rehiring,
    )
    colony.counters[EVALUATIONS] += made
    colony.counters[OTHER_WORK] += work // operations - made


def walk_in_weeks(
    kit: Kit, colony: Colony, rules: Rules, weights: Weights, heat: float, legs: int, sequence: Array, rank: int
) -> tuple[int, int]:
    """Each leg is cooler than the last. Returns the rank to go on from, and the work done."""
    problem, weeks, total = kit.problem, kit.pricing.weeks, 0
    assert kit.workshop
    walk = plain_walk(problem, weeks, heat)
    # What a tick of makespan is worth in weighted lateness, as the objectives' rates have it.
    per_tick = mean_weight(weeks) * max(1.0, np.count_nonzero(weeks.weight) / LATE_RATE)
    late = weight_of(problem, weights, TARDINESS) + weight_of(problem, weights, AGREEMENT)
    change = weight_of(problem, weights, CHANGES) * per_tick * kit.workshop.trial.typical / len(problem.price)
    stakes = walk.stakes._replace(late=late, long=weight_of(problem, weights, MAKESPAN) * per_tick)
    for leg in range(legs):
        cooler = walk._replace(stakes=stakes, heat=walk.heat / 3**leg, change=change, work=walk.work // legs + 1)
        rank, work = walk_on(problem, weeks, kit.workshop, colony, rules, cooler, sequence, rank)
        total += work
    return rank, total


def _stroll(kit: Kit, colony: Colony, weights: Weights, heat: float, sequence: Array) -> None:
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
        thrift=log_uniform(colony.rng, 0.1, 1.5) / len(problem.price),
    )
    anneal_list(problem, problem.crews, colony, kit.bench, weights, stroll, sequence)
    colony.counters[OTHER_WORK] += (CREW_COST - 1) * evaluations
