"""Large shops, on which bees search windows and islands share one schedule."""

import random
from dataclasses import replace
from math import isqrt

import pytest

from cluster.search import State
from cluster.teamwork import meet
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation
from mabc_core.settings import LARGE_SHOP
from pipeline import resume, solve, verify
from pipeline.generate import generate
from tests.support import QUIETLY, search_for

pytestmark = [pytest.mark.usefixtures("without_pictures"), pytest.mark.xdist_group("large")]


def large_job_shop():
    rng, side = random.Random(3), isqrt(LARGE_SHOP) + 5
    routes = [rng.sample(range(side), side) for _ in range(side)]
    jobs = [
        Job(f"J{index}", [Operation({machine: (rng.randint(1, 99),) * 3}) for machine in route])
        for index, route in enumerate(routes)
    ]
    return Instance.build("large", [f"M{machine}" for machine in range(side)], jobs)


def test_a_team_gives_one_result_on_threads_on_ray_and_after_resuming():
    shop, settings = (
        large_job_shop(),
        {"objectives": "makespan", "islands": 3, "migration_interval": 1, "tracking": False},
    )
    early = solve(shop, generations=1, local=True, **settings)
    straight, first = solve(shop, generations=3, local=True, **settings), early.record["best"]["makespan"]
    assert straight.record["best"]["makespan"] < first and verify(straight.folder) == []
    assert all(island["migrants_received"] >= 2 for island in straight.record["islands"])
    for other in (resume(early.folder, generations=3), solve(shop, generations=3, **settings)):
        assert other.schedule().equals(straight.schedule())


def test_windows_improve_a_front():
    result = solve(generate(LARGE_SHOP // 10, 10, 20, 3), generations=1, population=3, **QUIETLY)
    assert verify(result.folder) == [] and result.front.num_rows > 3 and result.record["gaps"]["makespan"] < 0.05


@pytest.mark.parametrize("count", [2, 3, 9])
def test_stretches_cover_the_schedule_once_and_each_comes_from_the_island_that_did_best(count):
    search = search_for(generate(800, 10, 20, 3), objectives="makespan")
    islands, operations = State.start(search, count, 1).islands, len(search.problem.order)
    islands = meet(search, islands)
    stretches = sorted({island.stretch for island in islands})
    assert [0, *(stop for _, stop in stretches)] == [*(first for first, _ in stretches), operations]
    assert len(stretches) == min(count, 3)
    for index, island in enumerate(islands):
        islands[index] = replace(island, sources=island.sources + index, scores=island.scores - index)
    (joined,) = meet(search, islands)[0].arrivals
    for stretch in stretches:
        best = max(index for index, island in enumerate(islands) if island.stretch == stretch)
        assert (joined[slice(*stretch)] == best).all()
