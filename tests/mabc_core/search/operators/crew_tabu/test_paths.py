import numpy as np
import pytest

from mabc_core.compiling.rng import seeded
from mabc_core.search.graph.paths import last_to_end
from mabc_core.search.keys import triangles_of
from mabc_core.search.operators.crew_tabu.paths import trace
from tests.crews import crewed_shop
from tests.mabc_core.search.operators.crew_tabu.support import (
    KNOWN_CREW_RULES,
    longest_path,
    staffed_graph,
    staffed_sequence_in,
)
from tests.mabc_core.search.support import verified
from tests.support import exact_shop

pytestmark = [pytest.mark.parametrize("seed", range(5)), pytest.mark.parametrize("rules", KNOWN_CREW_RULES)]


def test_the_short_cut_has_the_verifiers_ends_and_the_tails_its_makespan(rules, seed):
    instance = crewed_shop(seed, rules, (4, 3, 5), 3)
    problem, scratch = staffed_graph(instance, seed)
    truth = verified(instance, problem, staffed_sequence_in(problem, scratch.graph))
    shop = exact_shop(instance)
    keys = np.append(scratch.graph.end[:12], longest_path(scratch.graph))
    wanted = [*(truth.times[step][1] for step in shop.operations), truth.makespan]
    assert triangles_of(problem, keys) * problem.tick == pytest.approx(np.array(wanted, float) / shop.scale)


def test_a_traced_path_is_critical_all_along(rules, seed):
    problem, scratch = staffed_graph(crewed_shop(seed, rules, (4, 3, 5), 3), seed)
    graph = scratch.graph
    rng = seeded(seed)
    last = last_to_end(problem, graph, rng)
    path = scratch.path[: trace(problem, problem.crews, graph, graph.rings, rng, last, scratch.path, scratch.by_part)]
    assert len(path) > 1
    assert set(graph.end[path] - graph.duration[path] + graph.tail[path]) == {longest_path(graph)}
