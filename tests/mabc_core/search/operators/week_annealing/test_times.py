import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.graph.windows import begin_sweep, free_ranks_to
from mabc_core.search.operators.week_annealing.proposals import STEPS, propose, withdraw
from mabc_core.search.operators.week_annealing.times import Costs, follow, keep, reach_border, take_back
from tests.mabc_core.search.operators.week_annealing.support import (
    all_done,
    at_work,
    lateness_of,
    simulated,
    small_shop,
)
from tests.mabc_core.search.support import rings, sequence_in
from tests.support import RULES, queues_of

LATENESS_ALONE = Costs(late=1.0, long=0.0, target=0.0, overrun=0.0, bend=0.0)


def moves(problem, scratch, seed, first, stop):
    """Makes one random move after another in a window, and gives the nodes that each touches."""
    graph = scratch.graph
    rng = seeded(seed)
    begin_sweep(graph, graph.window, first)
    free_ranks_to(graph, graph.window, stop)
    reach_border(problem, problem.weeks, graph, graph.window, scratch.times)
    for turn in range(60):
        own = int(graph.order[first + turn % (stop - first)])
        if propose(problem, problem.weeks, graph, graph.window, scratch.times, scratch.trial, rng, own):
            yield scratch.trial.touched[: 3 * int(scratch.trial.totals[STEPS])]


@pytest.mark.parametrize("rules", [(), RULES[:3], RULES])
@pytest.mark.parametrize("seed", range(3))
def test_following_a_move_equals_timing_everything_anew(rules, seed):
    instance = small_shop(seed, rules)
    problem, timetabler, scratch = at_work(instance, seed, blocks=1, drag_chance=0.4)
    weeks = problem.weeks
    times = scratch.times
    count = instance.num_operations
    before = lateness_of(weeks, all_done(weeks, times))
    losses = []
    for touched in moves(problem, scratch, seed, 0, count):
        loss, logged = follow(problem, weeks, scratch.graph, times, LATENESS_ALONE, 0, touched, 0)
        keep(times, logged)
        assert queues_of(instance, sequence_in(scratch.graph))
        done = simulated(problem, timetabler, sequence_in(scratch.graph), int(times.drawn[0]))
        assert np.allclose(all_done(weeks, times), done, rtol=1e-4)
        assert np.allclose(times.when[:count], times.end["lanes"][0, :count].mean(axis=1), rtol=1e-4)
        losses.append(loss)
        assert before + sum(losses) == pytest.approx(lateness_of(weeks, done), rel=1e-3)
    assert min(losses) < 0 < max(losses)


@pytest.mark.parametrize("seed", range(3))
def test_a_move_in_a_window_leaves_the_rest_alone_and_can_be_taken_back(seed):
    problem, _, scratch = at_work(small_shop(seed), seed, blocks=2, drag_chance=0.4)
    graph = scratch.graph
    times = scratch.times
    tried = 0
    queues = rings(graph)
    outside = np.r_[0:3, 11:14]
    others = sequence_in(graph)[outside]
    for touched in moves(problem, scratch, seed, 3, 11):
        tables = [table.copy() for table in (times.clock, times.end, times.reached)]
        logged = 0
        for block in range(2):
            _, logged = follow(problem, problem.weeks, graph, times, LATENESS_ALONE, block, touched, logged)
        assert np.array_equal(sequence_in(graph)[outside], others)
        assert not times.stale.any()
        withdraw(problem, graph, scratch.trial)
        take_back(graph, times, logged)
        assert rings(graph) == queues
        assert all(map(np.array_equal, tables, (times.clock, times.end, times.reached)))
        tried += logged > 0
    assert tried > 5
