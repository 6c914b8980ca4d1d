"""The timing rule against the verifier: in each arithmetic, with each rule alone and all together.

A tenth of the random shops' times are 0, and so are many of their lowest ones.
"""

import random

import numpy as np
import pytest

from mabc_core.compiling.jit import entry
from mabc_core.model.calendars import instant_of, open_time
from mabc_core.model.drawn_plan import KeptOrder
from mabc_core.model.replay import begin, new_replay, take_turns
from mabc_core.model.sampler import CORNERS, WORST
from mabc_core.model.timetable import Solution
from mabc_core.model.turns import turns_of
from mabc_core.search.drawing import corner_weeks
from mabc_core.search.keys import triangles_of
from mabc_core.search.packing import build_problem
from mabc_core.search.solutions import sequence_of
from mabc_core.tuning import Tuning
from pipeline.run.setup import Prepared
from tests.crews import CREW_RULES, crewed_shop, orders_of, random_solution
from tests.support import RULES, exact_shop, max_rule, queues_of, random_sequence, ruled_shop

CASES = [(), *((rule,) for rule in (*RULES, *CREW_RULES)), RULES, CREW_RULES]
LENGTHS = (4, 2, 3)


def cases(rules, fuzzy_max="componentwise"):
    """Shops, each with a solution and the verifier's starts and ends: by operation, and in the shop's unit."""
    for seed in range(6):
        with_crews = not set(rules) <= set(RULES)
        instance = (crewed_shop if with_crews else ruled_shop)(seed, rules, LENGTHS, 3)
        rule = max_rule(instance, fuzzy_max)
        rng = random.Random(seed)
        prepared = Prepared.of(instance)
        shop = exact_shop(instance, rule)
        for _ in range(3):
            if instance.has_crews:
                solution = random_solution(instance, rng)
                queues, rosters = orders_of(instance, solution, prepared.timetabler(rule)(solution))
                truth = shop.replay(queues, {}, rosters)
            else:
                solution = Solution(random_sequence(instance, rng))
                truth = shop.replay(queues_of(instance, solution.modes))
            times = np.array([truth.times[step] for step in shop.operations]) / shop.scale
            yield prepared, rule, solution, times.astype(float)


def problem_of(prepared, rule):
    """With the crews, even where a search could leave them out."""
    timetabler = prepared.timetabler(rule)
    return build_problem(timetabler, prepared.pending, prepared.bounds, ["makespan"], False, Tuning(), 0)


@entry
def replayed(network, replay, block, modes, crews, turns):
    begin(network, replay, block)
    take_turns(network, replay, block, modes, crews, turns)


def ends_in(network, problem, solution, block=0):
    sequence = sequence_of(problem, solution)
    operations = len(problem.order)
    leads = np.zeros(operations) if solution.leads is None or not problem.crews else solution.leads
    turns = turns_of(problem.mode_machine[sequence[:operations]], leads)
    replay = new_replay(network, len(problem.price))
    replayed(network, replay, block, sequence[:operations], sequence[operations:], turns)
    return replay.end[:operations]


@pytest.mark.parametrize("rules", CASES, ids="+".join)
@pytest.mark.parametrize("fuzzy_max", ["ranking", "componentwise"])
def test_a_timetable_has_the_verifiers_starts_and_ends(rules, fuzzy_max):
    for prepared, rule, solution, times in cases(rules, fuzzy_max):
        table = prepared.timetabler(rule)(solution)
        assert prepared.exact.to_float(np.stack([table.start, table.end], axis=1)).tolist() == times.tolist()


@pytest.mark.parametrize("rules", CASES, ids="+".join)
@pytest.mark.parametrize("fuzzy_max", ["ranking", "componentwise"])
def test_keys_and_triangles_of_the_search_have_its_ends(rules, fuzzy_max):
    for prepared, rule, solution, times in cases(rules, fuzzy_max):
        problem = problem_of(prepared, rule)
        assert problem.wide == (rule == "componentwise")
        ends = triangles_of(problem, ends_in(problem.network, problem, solution))
        assert ends * problem.tick == pytest.approx(times[:, 1], abs=1e-9)


@pytest.mark.parametrize("rules", CASES, ids="+".join)
def test_lanes_of_the_search_have_its_ends(rules):
    for prepared, rule, solution, times in cases(rules):
        problem = problem_of(prepared, rule)
        ends = ends_in(corner_weeks(problem).network, problem, solution)["lanes"].astype(float)
        assert ends * problem.tick == pytest.approx(times[:, 1, CORNERS], abs=1e-9)


@pytest.mark.parametrize("rules", CASES, ids="+".join)
def test_drawn_weeks_lie_between_its_best_and_its_worst_case(rules):
    for prepared, rule, solution, times in cases(rules):
        plan = KeptOrder(prepared.timetabler(rule), solution, 1)
        lag = prepared.instance.lag
        operations = np.arange(len(lag))
        best, worst = (times[:, 1] + lag)[:, [0, 2]].T
        drawn = plan.done(operations, 0, 4) / plan.scale
        assert plan.done(operations, WORST, 1)[0] / plan.scale == pytest.approx(worst, abs=1e-9)
        assert (best - 1e-9 <= drawn).all()
        assert (drawn <= worst + 1e-9).all()


def test_the_cases_have_work_of_no_length_that_ends_while_its_machine_is_closed():
    def ends_in_a_closure(prepared, rule, solution, times):
        table = prepared.timetabler(rule)(solution)
        exact = prepared.exact
        of_no_length = np.flatnonzero(table.start[:, 0] == table.end[:, 0])
        moments = zip(table.machine[of_no_length], table.end[of_no_length, 0], strict=True)
        return any(instant_of(exact.hours, on, open_time(exact.hours, on, end)) < end for on, end in moments)

    assert sum(ends_in_a_closure(*case) for case in cases(RULES)) >= 5
