"""Week after week on a simulated floor."""

import pytest

import mabc
from tests.pipeline.run.replanning.floor import DAY, WEEK, Floor, stamp
from tests.pipeline.run.replanning.support import replanned
from tests.support import QUIETLY

pytestmark = pytest.mark.usefixtures("without_pictures")
BARELY = {
    "algorithm": "paper",
    "objectives": "makespan,tardiness",
    "generations": 1,
    "population": 4,
    "archive_size": 3,
}


def mornings(seed, days, share, rolls_every=WEEK):
    """Gives the floor and each new plan."""
    floor = Floor(seed)
    start = 0
    for _ in range(10):
        floor.order()
    plan = mabc.solve(floor.workbook(start), **BARELY, **QUIETLY)
    for day in days:
        floor.follow(plan)
        if floor.rng.random() < 0.3:
            floor.break_down()
        floor.run_until(day * DAY + (floor.rng.randrange(40) if day * DAY % rolls_every else 0))
        if floor.now % rolls_every == 0:
            floor.roll()
            start = floor.now
        while len({step.job for step in floor.steps.values() if step.ended is None}) < 10:
            floor.order()
        plan = replanned(
            plan, stamp(floor.now), *floor.reports(plan.instance.keys, share), instance=floor.workbook(start), **BARELY
        )
        yield floor, plan


@pytest.mark.parametrize(("seed", "share"), [(0, 1), (1, 1), (2, 0.8), (3, 0.5), (4, 0.5), (5, 0.2), (6, 0)])
def test_no_replan_is_refused_and_full_reports_give_the_floors_own_past(seed, share):
    for floor, plan in mornings(seed, [day for day in range(1, 29) if day % 7 in (0, 2, 4)], share):
        rows = {(row["job"], row["label"]): row for row in plan.schedule().to_pylist()}
        assert rows.keys() >= floor.steps.keys()
        for key, row in rows.items() if share == 1 else []:
            step = floor.steps.get(key) or floor.gone[key]
            assert row["state"] == ("planned" if step.started is None else "running" if step.ended is None else "done")
            if step.started is not None:
                assert (row["machine"], row["planned_start_at"].isoformat()) == (step.machine, stamp(step.started))
                assert step.ended is None or row["planned_end_at"].isoformat() == stamp(step.ended)
            else:
                ready = [other.ended + other.lag for other in step.waits_for if other.ended is not None]
                assert row["planned_start_at"].isoformat() >= stamp(max([floor.now, *ready]))
        assert share < 1 or "Cancelled" not in "".join(plan.record["understood"])


def test_a_plan_that_is_replanned_for_a_year_does_not_grow():
    sizes = []
    for _, plan in mornings(1, range(7, 365, 7), 1):
        files = ("instance.json", "replan.json", "run.json", "schedules.parquet", "checkpoint.npz")
        sizes.append([(plan.folder / name).stat().st_size for name in files])
    for early, late in zip(zip(*sizes[2:14], strict=True), zip(*sizes[-12:], strict=True), strict=True):
        assert sum(late) < 1.3 * sum(early)
