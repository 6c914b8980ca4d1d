import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.operators.week_annealing.proposals import propose
from mabc_core.search.problem import Baseline
from tests.mabc_core.search.operators.week_annealing.support import at_work, small_shop
from tests.mabc_core.search.support import sequence_in
from tests.support import queues_of


def places(problem, sequence):
    """Each operation's machine, and the operation before it there."""
    last = {}
    found = {}
    for mode in sequence:
        operation = int(problem.mode_operation[mode])
        machine = int(problem.mode_machine[mode])
        found[operation] = (machine, last.get(machine, -1))
        last[machine] = operation
    return found


@pytest.mark.parametrize("seed", range(3))
def test_restoring_moves_lead_back_to_the_old_plan(seed):
    instance = small_shop(seed)
    problem, _, old_scratch = at_work(instance, 10 + seed, restore_chance=1.0)
    scratch = at_work(instance, seed)[2]
    old = places(problem, sequence_in(old_scratch.graph))
    moved = [machine != old[own][0] for own, machine in zip(problem.mode_operation, problem.mode_machine, strict=True)]
    previous = [old[own][1] for own in range(len(old))]
    problem = problem._replace(baseline=Baseline(np.ones(len(old), bool), np.array(moved), np.array(previous)))

    def changes():
        return sum(place != old[own] for own, place in places(problem, sequence_in(scratch.graph)).items())

    before = changes()
    rng = seeded(seed)
    for own in [*old] * 4:
        if propose(problem, problem.weeks, scratch.graph, scratch.graph.window, scratch.times, scratch.trial, rng, own):
            assert places(problem, sequence_in(scratch.graph))[own] == old[own]
            assert queues_of(instance, sequence_in(scratch.graph))
    assert changes() < before
