import numpy as np
import pytest

from mabc_core.search.graph.disjunctive import part_ready
from mabc_core.search.operators.crew_tabu.insertion import (
    CHOSEN,
    FOUND,
    Lifted,
    best_place,
    lift,
    pick_crew,
    set_down,
)
from mabc_core.search.operators.crew_tabu.paths import departure
from mabc_core.search.operators.crew_tabu.search import make_move
from mabc_core.search.operators.tabu.places import NO_PLACE
from tests.crews import crewed_shop
from tests.mabc_core.search.operators.crew_tabu.support import (
    KNOWN_CREW_RULES,
    longest_path,
    staffed_graph,
    staffed_sequence_in,
)
from tests.mabc_core.search.support import verified

pytestmark = [pytest.mark.parametrize("seed", range(4)), pytest.mark.parametrize("rules", KNOWN_CREW_RULES)]


def try_out(problem, scratch, operation):
    """Lift it, find its best place in its own mode, and set it down. Returns the path there, and the node before."""
    graph = scratch.graph
    insertion = scratch.insertion
    crews = problem.crews
    mode = int(graph.mode[operation])
    machine = graph.machine[operation]
    part = (part_ready(graph, operation, mode), departure(problem, crews, graph, operation, machine))
    lifted = Lifted(operation, mode, int(graph.machine_prev[operation]), graph.duration[operation], -1, -1, 1, NO_PLACE)
    logged, _ = lift(problem, crews, graph, graph.rings, insertion, operation, part)
    insertion.count[0] += 1
    pick_crew(problem, crews, graph, graph.rings, insertion, mode, -1, part)
    _, path, after = best_place(problem, graph, graph.rings, insertion, lifted, mode, part, True, 0.0, np.inf)
    set_down(problem, graph, graph.rings, insertion, lifted, logged)
    return path, after


def test_trying_an_operation_elsewhere_leaves_the_graph_as_it_was(rules, seed):
    problem, scratch = staffed_graph(crewed_shop(seed, rules, (4, 3, 5), 3), seed)
    graph = scratch.graph
    tables = (graph.end, graph.tail, graph.machine_next, graph.machine_prev, graph.rings.holder, graph.rings.next)
    before = [table.copy() for table in tables]
    for operation in range(12):
        try_out(problem, scratch, operation)
        assert all(map(np.array_equal, tables, before))


def test_moving_each_operation_to_its_best_place_shortens_the_plan_and_keeps_every_rule(rules, seed):
    instance = crewed_shop(seed, rules, (4, 3, 5), 3)
    problem, scratch = staffed_graph(instance, seed)
    graph = scratch.graph
    postings = scratch.insertion.postings
    lengths = [longest_path(scratch.graph)]
    for operation in range(12):
        _, after = try_out(problem, scratch, operation)
        postings[CHOSEN] = postings[FOUND]
        make_move(
            problem, problem.crews, graph, graph.rings, scratch.insertion, operation, graph.mode[operation], after
        )
        lengths.append(longest_path(graph))
        assert len(verified(instance, problem, staffed_sequence_in(problem, graph)).times) == 12
    assert lengths == sorted(lengths, reverse=True)
    assert lengths[-1] < lengths[0]
