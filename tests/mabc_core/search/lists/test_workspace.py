import numpy as np
import pytest

from mabc_core.model.objectives import OBJECTIVES
from mabc_core.search.colony import Operators
from mabc_core.search.lists.terms import PLAIN_RULE
from mabc_core.search.lists.vectors import as_sequence
from mabc_core.search.problem import score_values
from mabc_core.search.scoring import in_one_slot
from tests.mabc_core.search.lists.support import BOOK
from tests.support import exact_shop, queues_of, search_for


def ruled(objectives):
    search = search_for(BOOK, objectives=objectives)
    workspace = Operators(search.problem, search.colony).workspace
    return workspace, workspace.terms(np.zeros(0)).rule(PLAIN_RULE)


@pytest.mark.parametrize("objectives", ["makespan,workload,agreement", "tardiness"])
def test_fuzzy_scores_are_those_of_the_verifiers_replay(objectives):
    workspace, vector = ruled(objectives)
    solution = workspace.space.solution(as_sequence(vector))
    shop = exact_shop(BOOK, "componentwise")
    steps = [list(shop.operations)[operation] for operation in BOOK.mode_operation[solution.modes]]
    waits = {step: int(wait) * shop.scale for step, wait in zip(steps, solution.not_before, strict=True) if wait >= 0}
    replay = shop.replay(queues_of(BOOK, solution.modes), waits)
    values = score_values(workspace.problem, np.array(workspace.score(as_sequence(vector))))
    for name in objectives.split(","):
        true = -replay.agreement if name == "agreement" else shop.expected(getattr(replay, name))
        assert OBJECTIVES[name].sign * values[list(OBJECTIVES).index(name)] == pytest.approx(true)


@pytest.mark.parametrize("name", ["lateness", "finish"])
def test_a_trials_cost_is_on_the_scale_of_the_scores(name):
    workspace, vector = ruled("lateness,finish")
    problem = workspace.problem
    objective = list(OBJECTIVES).index(name)
    slot = problem.slots.index(objective)
    ends = workspace.trials.job_ends(vector, workspace.stint)
    cost = workspace.cost_along(in_one_slot(problem, objective))(ends, None).mean()
    assert cost == pytest.approx(workspace.score(as_sequence(vector))[slot] * problem.rates[slot])
