import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.model.sampler import WORST
from mabc_core.search.operators.week_annealing.search import Walk, anneal
from mabc_core.search.operators.week_annealing.times import Costs
from tests.mabc_core.search.operators.week_annealing.support import (
    at_work,
    lateness_of,
    score_of_lateness,
    simulated,
    small_shop,
)
from tests.mabc_core.search.support import sequence_in
from tests.support import queues_of


@pytest.mark.parametrize(("window", "overlap"), [(300, 0.3), (6, 0.3), (6, 5.0)])
def test_a_cold_walk_cuts_lateness_whole_or_in_windows(window, overlap):
    instance = small_shop(1)
    problem, _, scratch = at_work(
        instance, 1, blocks=1, late_window=window, late_window_per_machine=0.1, overlap=overlap
    )
    weeks = problem.weeks
    sequence = sequence_in(scratch.graph)
    before = score_of_lateness(problem, sequence)
    walk = Walk(Costs(1.0, 0.0, 0.0, 3.0, 0.0), heat=1e-6, thrift=0.0, change=0.0, at_worst=False, work=6000, stop=0)
    rank, evaluations, work = anneal.kernel_source(problem, weeks, scratch, seeded(1), walk, sequence, 0)
    assert 0 <= rank < len(sequence)
    assert 0 < evaluations < walk.work <= work
    assert queues_of(instance, sequence)
    assert score_of_lateness(problem, sequence) < 0.8 * before
    assert not np.any(scratch.times.stale)


@pytest.mark.parametrize("tolerance", [1e-9, 1000])
def test_a_checked_window_is_taken_only_if_the_whole_plan_bears_it_out(tolerance):
    """The walk is so hot that it takes any move. The worst week is the same in every draw."""
    problem, timetabler, scratch = at_work(small_shop(1), 1, blocks=1, window_tolerance=tolerance, window_heats=1e-9)
    weeks = problem.weeks
    sequence = sequence_in(scratch.graph)
    rng = seeded(1)
    walk = Walk(Costs(1.0, 0.0, 0.0, 0.0, 0.0), heat=1e5, thrift=0.0, change=0.0, at_worst=True, work=1, stop=8)
    late = []
    for _ in range(8):
        late.append(lateness_of(weeks, simulated(problem, timetabler, sequence, WORST)))
        anneal.kernel_source(problem, weeks, scratch, rng, walk, sequence, 0)
    assert (max(np.diff(late)) <= 1e-4 * late[0]) == (tolerance < 1)
