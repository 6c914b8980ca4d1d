from dataclasses import replace

import pytest

from mabc_core.model.parts import Resource
from mabc_core.search.operators.crew_tabu.rehiring import rehire
from pipeline.verifier import rank
from tests.mabc_core.search.operators.crew_tabu.support import staffed_graph, staffed_sequence_in
from tests.mabc_core.search.support import verified
from tests.support import job_shop, queues_of


@pytest.mark.parametrize("seed", range(5))
def test_among_like_people_it_shortens_the_plan_and_keeps_the_machines_orders(seed):
    people = tuple(Resource(f"Operator {number}", groups=("Operators",)) for number in (1, 2, 3))
    instance = replace(job_shop(5, 5), resources=people, machine_needs=((("Operators",),),) * 5)
    problem, scratch = staffed_graph(instance, seed)
    before = staffed_sequence_in(problem, scratch.graph)
    rehire(problem, problem.crews, scratch.graph, scratch.graph.rings)
    after = staffed_sequence_in(problem, scratch.graph)
    assert queues_of(instance, after[:25]) == queues_of(instance, before[:25])
    assert rank(verified(instance, problem, after).makespan) < rank(verified(instance, problem, before).makespan)
