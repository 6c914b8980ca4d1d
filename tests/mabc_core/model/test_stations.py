from dataclasses import replace

import pytest

import mabc
from mabc_core.model.parts import Resource
from mabc_core.model.stations import stations_of
from tests.support import QUIETLY, random_shop

BARE = random_shop(1, (3, 3, 2), 2)


def staffed(*resources):
    people = tuple(replace(each, groups=("Operators",)) for each in resources)
    return replace(BARE, resources=people, machine_needs=((("Operators",),),) * 2)


def test_an_ample_crew_gives_the_bare_shops_front_with_each_person_at_one_machine(without_pictures):
    bare, ample = (mabc.solve(shop, generations=3, **QUIETLY) for shop in (BARE, staffed(*map(Resource, "AB"))))
    assert ample.front.equals(bare.front)
    assert mabc.verify(ample.folder) == []
    machines = {(row["job"], row["step"]): row["machine"] for row in ample.schedule().to_pylist()}
    assert len({(row["resource"], machines[row["job"], row["step"]]) for row in ample.assignments().to_pylist()}) == 2


@pytest.mark.parametrize("other", [[], [Resource("B", down=((1, 2),))], [Resource("B", ready=50)]])
def test_a_crew_that_can_hold_work_up_is_not_stationed(other):
    assert stations_of(staffed(Resource("A"), *other), []) == {}


def test_fixed_work_with_other_people_keeps_a_crew_from_being_stationed():
    shop = staffed(*map(Resource, "AB"))
    assert stations_of(shop, [(0, (2,))])
    assert not stations_of(shop, [(0, (3,))])
