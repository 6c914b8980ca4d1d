import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.operators.tabu.search import new_tabu_lists, tabu_search
from pipeline.verifier import rank
from tests.mabc_core.search.support import WITHOUT_CLOSURES, loaded, sequence_in
from tests.support import all_schedules, exact_shop, replay


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rules", WITHOUT_CLOSURES)
def test_it_ends_on_the_least_makespan_of_all_schedules(seed, rules):
    instance, problem, graph = loaded(seed, rules, (2, 2, 2), objectives="makespan")
    sequence = sequence_in(graph)
    tabu_search(problem, graph, new_tabu_lists(problem), seeded(seed), sequence, 300, 10**9, 0.1, 0)
    least = min(rank(schedule.makespan) for schedule in all_schedules(exact_shop(instance)))
    assert rank(replay(instance, sequence).makespan) == least


def test_it_stops_when_its_work_is_spent_and_hands_back_nothing_worse():
    instance, problem, graph = loaded(1, (), (6, 5, 7, 6), objectives="makespan")
    sequence = sequence_in(graph)
    before = rank(replay(instance, sequence).makespan)
    iterations = tabu_search(problem, graph, new_tabu_lists(problem), seeded(0), sequence, 10**6, 200, 0.1, 0)
    assert 0 < iterations <= 200 // len(sequence) + 1
    assert rank(replay(instance, sequence).makespan) < before
