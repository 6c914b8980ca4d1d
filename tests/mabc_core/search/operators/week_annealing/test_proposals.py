import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.operators.week_annealing.proposals import propose
from mabc_core.search.problem import Baseline
from tests.mabc_core.search.operators.week_annealing.support import at_work, busy_shop
from tests.mabc_core.search.support import sequence_in
from tests.support import queues_of


def places(problem, sequence):
    """Each operation's machine, and the operation before it there."""
    last, found = {}, {}
    for mode in sequence:
        operation, machine = int(problem.mode_operation[mode]), int(problem.mode_machine[mode])
        found[operation], last[machine] = (machine, last.get(machine, -1)), operation
    return found


@pytest.mark.parametrize("seed", range(3))
def test_restoring_moves_lead_back_to_the_old_plan(seed):
    instance = busy_shop(seed)
    problem, _, old_shop = at_work(instance, 10 + seed, restore_chance=1.0)
    shop, old = at_work(instance, seed)[2], places(problem, sequence_in(old_shop.graph))
    moved = [machine != old[own][0] for own, machine in zip(problem.mode_operation, problem.mode_machine, strict=True)]
    previous = [old[own][1] for own in range(len(old))]
    problem = problem._replace(baseline=Baseline(np.ones(len(old), bool), np.array(moved), np.array(previous)))

    def changes():
        return sum(place != old[own] for own, place in places(problem, sequence_in(shop.graph)).items())

    before, rng = changes(), seeded(seed)
    for own in [*old] * 4:
        if propose(problem, problem.weeks, shop.graph, shop.graph.window, shop.times, shop.trial, rng, own):
            assert places(problem, sequence_in(shop.graph))[own] == old[own]
            assert queues_of(instance, sequence_in(shop.graph))
    assert changes() < before
