import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.graph.windows import begin_sweep, free_ranks_to
from mabc_core.search.operators.week_annealing.proposals import STEPS, propose, withdraw
from mabc_core.search.operators.week_annealing.times import Costs, follow, keep, reach_border, take_back
from tests.mabc_core.search.operators.week_annealing.support import at_work, busy_shop, lateness_of, simulated
from tests.mabc_core.search.support import rings, sequence_in
from tests.support import RULES, queues_of

LATENESS_ALONE = Costs(late=1.0, long=0.0, target=0.0, overrun=0.0, bend=0.0)


def moves(problem, shop, seed, first, stop):
    """Makes one random move after another in a window, and gives the nodes that each touches."""
    graph, rng = shop.graph, seeded(seed)
    begin_sweep(graph, graph.window, first)
    free_ranks_to(graph, graph.window, stop)
    reach_border(problem, problem.weeks, graph, graph.window, shop.times)
    for turn in range(60):
        own = int(graph.order[first + turn % (stop - first)])
        if propose(problem, problem.weeks, graph, graph.window, shop.times, shop.trial, rng, own):
            yield shop.trial.touched[: 3 * int(shop.trial.totals[STEPS])]


@pytest.mark.parametrize("rules", [(), RULES[:3], RULES])
@pytest.mark.parametrize("seed", range(3))
def test_following_a_move_equals_timing_everything_anew(rules, seed):
    instance = busy_shop(seed, rules)
    problem, timetabler, shop = at_work(instance, seed, blocks=1, drag_chance=0.4)
    weeks, times, count = problem.weeks, shop.times, instance.num_operations
    before, losses = lateness_of(weeks, times.done["lanes"][0]), []
    for touched in moves(problem, shop, seed, 0, count):
        loss, logged = follow(problem, weeks, shop.graph, times, LATENESS_ALONE, 0, touched, 0)
        keep(times, logged)
        assert queues_of(instance, sequence_in(shop.graph))
        done = simulated(problem, timetabler, sequence_in(shop.graph), times.row, 0)
        assert np.allclose(times.done["lanes"][0, :count], done, rtol=1e-4)
        assert np.allclose(times.when[:count], done.mean(axis=1), rtol=1e-4)
        losses.append(loss)
        assert before + sum(losses) == pytest.approx(lateness_of(weeks, done), rel=1e-3)
    assert min(losses) < 0 < max(losses)


@pytest.mark.parametrize("seed", range(3))
def test_a_move_in_a_window_leaves_the_rest_alone_and_can_be_taken_back(seed):
    problem, _, shop = at_work(busy_shop(seed), seed, blocks=2, drag_chance=0.4)
    graph, times, tried = shop.graph, shop.times, 0
    queues, outside = rings(graph), np.r_[0:3, 11:14]
    others = sequence_in(graph)[outside]
    for touched in moves(problem, shop, seed, 3, 11):
        tables, logged = [table.copy() for table in (times.clock, times.done, times.reached)], 0
        for block in range(2):
            _, logged = follow(problem, problem.weeks, graph, times, LATENESS_ALONE, block, touched, logged)
        assert np.array_equal(sequence_in(graph)[outside], others) and not times.stale.any()
        withdraw(problem, graph, shop.trial)
        take_back(graph, times, logged)
        assert rings(graph) == queues and all(map(np.array_equal, tables, (times.clock, times.done, times.reached)))
        tried += logged > 0
    assert tried > 5
