import numpy as np
import pytest

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Machine, Operation
from mabc_core.search.lists.vectors import as_sequence, as_vector, blend
from tests.mabc_core.model.floor.support import CASES, shops
from tests.mabc_core.search.lists.support import priorities_of, space_of


def test_a_step_is_listed_where_it_loses_no_more_than_the_machine_tolerates():
    step = Operation({0: (0.5, 0.5, 0.5), 1: (2, 2, 3.5), 2: (4.5, 4.5, 4.5)})
    space = space_of(Instance.build("shop", [*map(Machine, "ABC")], [Job("Gate", [step])]))
    vector = np.array([1, 2, 3, 40, *np.log([5, 6, 7]), *np.log([1e-9, 2.1, 3.9])])
    priorities = priorities_of(space, vector)
    assert priorities.priority.tolist() == [1, 2, np.inf]
    assert priorities.urgent_at.tolist() == [40]
    assert priorities.changeover_price == pytest.approx([5, 6, 7])


@pytest.mark.parametrize("rules", CASES[-2:], ids="+".join)
def test_any_vector_gets_all_work_done(rules):
    for seed, instance in enumerate(shops(rules)):
        space = space_of(instance)
        vector = np.random.default_rng(seed).normal(size=space.length) * 100.0**seed
        modes = space.solution(as_sequence(vector)).modes
        assert sorted(instance.mode_operation[modes]) == list(range(instance.num_operations))


def test_a_blend_lies_between_its_parents():
    first, second = as_sequence(np.array([0.0, 8.0])), as_sequence(np.array([4.0, -8.0]))
    assert as_vector(blend(first, second, 0.25)).tolist() == [1, 4]
