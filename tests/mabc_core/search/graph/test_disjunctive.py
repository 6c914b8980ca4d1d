import random

import numpy as np
import pytest

from mabc_core.compiling.jit import entry
from mabc_core.search.graph import disjunctive as graphs
from mabc_core.search.keys import unpack
from pipeline.verifier import Infeasible
from tests.support import exact_shop, random_sequence, replay, ruled_shop, search_for


@entry
def move(problem, graph, operation, mode, after):
    first, last = graphs.relocate(problem, graph, operation, mode, after)
    if first != graphs.CYCLE:
        graphs.update_heads(problem, graph, first)
        graphs.update_tails(problem, graph, last)
    return first != graphs.CYCLE


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rules", [(), ("links", "lags", "changeovers")])
def test_incremental_updates_equal_a_fresh_decode_and_cycles_are_refused(seed, rules):
    rng = random.Random(seed)
    instance = ruled_shop(seed, rules, (4, 3, 5, 2), 3)
    problem = search_for(instance).problem
    shop = exact_shop(instance)
    sequence = random_sequence(instance, rng)
    graph = graphs.new_graph(problem)
    fresh = graphs.new_graph(problem)
    steps = list(shop.operations)
    graphs.load_sequence(problem, graph, sequence)
    outcomes = set()
    for _ in range(80):
        mode = rng.randrange(len(instance.mode_machine))
        operation = int(instance.mode_operation[mode])
        machine = int(instance.mode_machine[mode])
        queues = [
            [int(other) for other in graph.order if graph.machine[other] == each and other != operation]
            for each in range(3)
        ]
        place = rng.randint(0, len(queues[machine]))
        after = queues[machine][place - 1] if place else len(steps) + machine
        queues[machine].insert(place, operation)
        try:
            wanted = shop.replay(
                {
                    name: [steps[each] for each in queue]
                    for name, queue in zip(instance.machine_names, queues, strict=True)
                }
            )
        except Infeasible:
            wanted = None

        moved = move(problem, graph, operation, mode, after)
        graphs.store_sequence(graph, sequence)
        truth = replay(instance, sequence)
        assert moved == (wanted is not None)
        assert wanted in (None, truth)
        ends = [
            tuple(round(part * problem.tick) for part in unpack(problem.layout, key)) for key in graph.end[: len(steps)]
        ]
        assert ends == [truth.times[step][1] for step in steps]
        graphs.load_sequence(problem, fresh, sequence)
        assert np.array_equal(graph.tail, fresh.tail)
        assert np.array_equal(graph.load, fresh.load)
        outcomes.add(moved)
    assert outcomes == {True, False}
