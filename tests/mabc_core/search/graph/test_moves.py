import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.graph.disjunctive import CYCLE, update_heads, update_tails
from mabc_core.search.graph.moves import added_cost, apply, estimate_delay, inverse, place, revert
from mabc_core.search.sequences import random_mode
from tests.mabc_core.search.support import WITHOUT_CLOSURES, fresh_graph, loaded, rings, sequence_in
from tests.support import queues_of

pytestmark = [pytest.mark.parametrize("seed", range(4)), pytest.mark.parametrize("rules", WITHOUT_CLOSURES)]


def proposals(problem, graph, seed):
    rng = seeded(seed)
    for operation in list(range(len(graph.order))) * 12:
        update_heads(problem, graph, 0)
        update_tails(problem, graph, len(graph.order) - 1)
        move = place(problem, graph, rng, operation, random_mode(problem, rng, operation), True)
        if move.after >= 0:
            yield move


def moved_by_hand(problem, queues, move):
    queues = [list(queue) for queue in queues]
    for operation, mode, after in [move[:3], move[3:]]:
        if operation >= 0:
            queues = [[other for other in queue if other != operation] for queue in queues]
            queue = queues[problem.mode_machine[mode]]
            queue.insert(queue.index(after) + 1 if after in queue else 0, operation)
    return queues


def test_a_move_does_what_it_says_and_its_inverse_undoes_it(seed, rules):
    instance, problem, graph = loaded(seed, rules)
    exchanges = 0
    for number, move in enumerate(proposals(problem, graph, seed)):
        before = rings(graph)
        modes = graph.mode.copy()
        load = graph.load.copy()
        undo = inverse(graph, move)
        if apply(problem, graph, move, undo) != CYCLE:
            exchanges += move.partner >= 0
            assert rings(graph) == moved_by_hand(problem, before, move) == rings(fresh_graph(problem, graph))
            queues_of(instance, sequence_in(graph))
            if number % 2:
                continue
            revert(problem, graph, undo)
        assert rings(graph) == before
        assert np.array_equal(graph.mode, modes)
        assert np.array_equal(graph.load, load)
    assert exchanges > 0


def test_the_added_cost_is_the_change_in_priced_load(seed, rules):
    _, problem, graph = loaded(seed, rules)
    for move in proposals(problem, graph, seed):
        cost = added_cost(problem, graph, move)
        before = graph.load @ problem.price
        if apply(problem, graph, move, inverse(graph, move)) != CYCLE:
            assert cost == pytest.approx(graph.load @ problem.price - before, abs=1e-9 * before)


def test_the_estimate_for_another_machine_is_never_below_the_new_path_and_mostly_equals_it(seed, rules):
    """It takes heads and tails from before the move, which leaving a machine can only shorten, but for changeovers."""
    _, problem, graph = loaded(seed, tuple(rule for rule in rules if rule != "changeovers"))
    errors = []
    for move in proposals(problem, graph, seed):
        if move.partner < 0 and problem.mode_machine[move.mode] != graph.machine[move.operation]:
            estimate = estimate_delay(problem, graph, move)
            if apply(problem, graph, move, inverse(graph, move)) != CYCLE:
                fresh = fresh_graph(problem, graph)
                own = move.operation
                errors.append(estimate - (fresh.end[own] - fresh.duration[own] + fresh.tail[own]))
    assert min(errors) == np.median(errors) == 0
