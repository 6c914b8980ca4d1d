"""Large shops, on which bees search windows and islands share one schedule."""

import random
from math import isqrt

import pytest

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation
from mabc_core.settings import LARGE_SHOP
from pipeline import resume, solve, verify
from pipeline.generate import generate
from tests.support import QUIETLY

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
