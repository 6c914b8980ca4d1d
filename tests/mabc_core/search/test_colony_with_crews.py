"""Every colony with people, tools and trips, against brute force and the verifier."""

import pytest

import mabc
from mabc_core.settings import ALGORITHMS
from pipeline.generate import generate
from tests.crews import CREW_RULES, all_staffed_schedules, crewed_shop
from tests.support import QUIETLY, brute_force_front, front_of

OBJECTIVES = ("makespan", "workload", "tardiness")
pytestmark = pytest.mark.usefixtures("without_pictures")


def true_front(instance, objectives=OBJECTIVES):
    return brute_force_front(instance, "ranking", objectives, all_staffed_schedules)


@pytest.mark.parametrize("rules", [*([rule] for rule in CREW_RULES), CREW_RULES])
@pytest.mark.parametrize("seed", range(3))
def test_the_front_equals_brute_force(rules, seed):
    instance = crewed_shop(seed, rules, (2, 1) if len(rules) > 1 else (2, 1, 1))
    result = mabc.solve(instance, objectives=OBJECTIVES, generations=12, **QUIETLY)
    assert front_of(result, OBJECTIVES) == true_front(instance)


@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "mabc"])
def test_the_other_algorithms_keep_every_rule(algorithm):
    instance = crewed_shop(1, lengths=(3, 2, 3), machines=3)
    result = mabc.solve(instance, algorithm=algorithm, objectives=OBJECTIVES, generations=5, **QUIETLY)
    assert mabc.verify(result.folder) == []
    assert result.assignments().num_rows > 0


def test_tabu_search_is_what_shortens_a_plan_with_a_pool():
    instance = generate(10, 5, 6, 1, "resources,personal,transport")
    settings = {"objectives": OBJECTIVES, "generations": 1, "tuning.list_work": 2000, **QUIETLY}
    results = [mabc.solve(instance, disable=parts, **settings) for parts in ([], ["tabu"])]
    assert [mabc.verify(result.folder) for result in results] == [[], []]
    assert results[0].record["best"]["makespan"] < results[1].record["best"]["makespan"]
