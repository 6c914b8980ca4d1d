import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.graph.disjunctive import CYCLE, EXITS, JOBS, completion, update_heads
from mabc_core.search.graph.moves import apply, inverse, place
from mabc_core.search.graph.windows import begin_sweep, longest_exit, next_window, restore_window
from mabc_core.search.operators.annealing.border import border_cost, new_border, survey
from mabc_core.search.sequences import random_mode
from tests.mabc_core.search.support import WITHOUT_CLOSURES, fresh_graph, loaded, rings, sequence_in

pytestmark = [pytest.mark.parametrize("seed", range(4)), pytest.mark.parametrize("rules", WITHOUT_CLOSURES)]
FIRST = 5
STOP = 17


def in_a_window(seed, rules):
    instance, problem, graph = loaded(seed, rules, (6, 5, 7, 6), in_windows=True, objectives="workload")
    begin_sweep(graph, graph.window, FIRST)
    next_window(problem, graph, graph.window, STOP)
    return instance, problem, graph


def shake(problem, graph, rng):
    for operation in graph.order[FIRST:STOP].tolist():
        move = place(problem, graph, rng, operation, random_mode(problem, rng, operation), True)
        if move.after >= 0 and apply(problem, graph, move, inverse(graph, move)) != CYCLE:
            update_heads(problem, graph, FIRST)


def test_a_window_knows_its_exits_its_jobs_and_what_follows_on_each_machine(seed, rules):
    instance, _, graph = in_a_window(seed, rules)
    window = graph.window
    inside = set(graph.order[FIRST:STOP].tolist())
    lasts = instance.first_operation[1:] - 1
    waited_for = {earlier for earlier, later in instance.precedences.tolist() if later not in inside}
    assert set(window.exits[: window.span[EXITS]]) == inside & (waited_for | set(lasts))
    assert set(window.jobs[: window.span[JOBS]]) == {job for job, last in enumerate(lasts) if last in inside}
    for machine, queue in enumerate(rings(graph)):
        later = [operation for operation in queue if graph.rank[operation] >= STOP]
        assert window.terminal[machine] == [*later, len(graph.order) + machine][0]


def test_moves_stay_inside_and_restoring_takes_them_back(seed, rules):
    _, problem, graph = in_a_window(seed, rules)
    sequence = sequence_in(graph)
    queues = rings(graph)
    ends = graph.end.copy()
    shake(problem, graph, seeded(seed))
    differs = np.flatnonzero(sequence_in(graph) != sequence)
    assert differs.min() >= FIRST
    assert differs.max() < STOP
    restore_window(problem, graph, graph.window, sequence)
    assert rings(graph) == queues
    assert np.array_equal(graph.end, ends)


def test_the_longest_exit_is_the_longest_path_through_the_window(seed, rules):
    _, problem, graph = in_a_window(seed, rules)
    shake(problem, graph, seeded(seed))
    fresh = fresh_graph(problem, graph)
    inside = graph.order[FIRST:STOP]
    longest = (fresh.end[inside] - fresh.duration[inside] + fresh.tail[inside]).max()
    assert longest_exit(problem, graph, graph.window, seeded(0))[1] == longest


def test_the_borders_cost_is_the_makespan_of_the_whole_shop(seed, rules):
    """Paths that pass the window by are not its business, so the cost may fall short of the makespan."""
    _, problem, graph = in_a_window(seed, tuple(rule for rule in rules if rule == "changeovers"))
    border = new_border(problem, None)
    rng = seeded(seed)
    matches = 0
    border.makespan_tail[:] = graph.tail
    survey(problem, graph, graph.window, border, 0.0)
    for _ in range(6):
        shake(problem, graph, rng)
        fresh = fresh_graph(problem, graph)
        makespan = max(completion(fresh, job) for job in range(len(problem.share)))
        cost = border_cost(problem, graph, graph.window, border, 1.0, 0.0)
        assert cost <= makespan
        matches += cost == makespan
    assert matches >= 3
