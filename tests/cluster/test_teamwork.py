"""Large shops, on which bees search windows and islands share one schedule."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from cluster.driver import Driver
from cluster.hosts import Host, Lost, Task
from cluster.search import State
from cluster.teamwork import migrate, play, teams_of
from cluster.thread_pool import ThreadPool
from mabc_core.search.hive import GENERATION
from mabc_core.search.notes import Notes
from mabc_core.tuning import Tuning
from pipeline import resume, solve, verify
from pipeline.generate import generate
from tests.support import QUIETLY, job_shop, search_for

pytestmark = pytest.mark.usefixtures("without_pictures")


def test_a_team_gives_one_result_on_threads_on_ray_and_after_resuming():
    shop = job_shop(49, 49)
    settings = {"objectives": "makespan", "islands": 5, "migration_interval": 2, "tracking": False}
    early = solve(shop, generations=1, local=True, **settings)
    straight = solve(shop, generations=3, local=True, **settings)
    first = early.record["best"]["makespan"]
    assert straight.record["best"]["makespan"] < first
    assert verify(straight.folder) == []
    assert all(island["migrants_received"] >= 2 for island in straight.record["islands"])
    for other in (resume(early.folder, generations=3), solve(shop, generations=3, **settings)):
        assert other.schedule().equals(straight.schedule())


def test_windows_improve_a_front():
    shop = generate(Tuning().large_shop // 10, 10, 20, 3)
    searched = solve(shop, generations=1, population=3, **QUIETLY)
    idle = solve(shop, generations=1, population=3, tuning={"bee_work": 1}, **QUIETLY)
    assert verify(searched.folder) == []
    assert searched.record["strategy"] == "front-in-windows"
    assert searched.record["hypervolume"] > 1.01 * idle.record["hypervolume"]


class Counting(ThreadPool):
    """Throws away the outcome of every `losing`th epoch."""

    epochs = losing = 0

    def collect(self, timeout):
        reports = super().collect(timeout)
        self.epochs += bool(reports)
        if self.losing and self.epochs % self.losing == 0:
            return [Lost(report.index, "dropped") for report in reports]
        return reports


def drive(islands, threads, losing=0, **settings):
    search = search_for(job_shop(49, 49), objectives="makespan", **settings)
    state = State.start(search, islands, 1)
    state.seconds = 100.0  # by then epochs have their full length
    with closing(Counting(search, threads)) as pool:
        pool.losing = losing
        Driver(search, state, pool).run()
    return state, pool.epochs


def test_a_team_plays_its_rounds_without_the_driver():
    state, epochs = drive(2, 2, generations=6, longest_epoch=60)
    assert epochs == 1
    assert [island.migrants[0] for island in state.islands] == [5, 5]


def test_hosts_epoch_lengths_and_losses_do_not_change_what_teams_find():
    calm = drive(4, 1, generations=5)[0]
    shaken = drive(4, 3, losing=3, generations=5, longest_epoch=0.02)[0]
    assert sum(where.restarts for where in shaken.whereabouts) > 0
    for one, other in zip(calm.islands, shaken.islands, strict=True):
        assert one.generation == 5
        assert np.array_equal(one.sources, other.sources)


def test_islands_that_are_generations_apart_catch_up_before_they_share_a_schedule():
    search = search_for(job_shop(49, 49), objectives="makespan")
    host = Host(search.problem, search.colony)
    islands = State.start(search, 2, 1).islands
    islands[1] = host.run(Task(1, islands[1], 3, 60)).island
    tasks = [Task(index, island, 4, 60) for index, island in enumerate(islands)]
    reports = play(search.problem, search.colony, tasks, 1, lambda turns: list(map(host.run, turns)))
    assert [(each.island.generation, each.island.migrated_at) for each in reports] == [(4, 3)] * 2


def after_a_round(islands):
    """Islands whose sequences hold their own index, and of which the last did best."""
    return [
        replace(
            island,
            sources=np.full_like(island.sources, index),
            scores=np.full_like(island.scores, -index),
            archive_sequences=np.full_like(island.sources[:1], index),
            archive_scores=np.full_like(island.scores[:1], -index),
            counters=island.counters + (np.arange(len(island.counters)) == GENERATION),
        )
        for index, island in enumerate(islands)
    ]


@pytest.mark.parametrize("count", [2, 3, 5])
def test_segments_cover_the_schedule_once_and_each_comes_from_the_island_that_did_best(count):
    search = search_for(generate(800, 10, 20, 3), objectives="makespan")
    (team,) = teams_of(search, count)
    operations = len(search.problem.order)
    islands = migrate(search, team, after_a_round(State.start(search, count, 1).islands))
    segments = sorted({island.segment for island in islands})
    assert [0, *(stop for _, stop in segments)] == [*(first for first, _ in segments), operations]
    assert len(segments) == min(count, 3)
    (joined,) = migrate(search, team, after_a_round(islands))[0].arrivals
    for segment in segments:
        best = max(index for index, island in enumerate(islands) if island.segment == segment)
        assert (joined[slice(*segment)] == best).all()


def test_a_team_goes_on_from_a_better_teams_schedule_once_it_has_stalled_and_not_within_a_round():
    search = search_for(generate(800, 10, 20, 3), objectives="makespan")
    assert teams_of(search, 7) == [range(3), range(3, 7)]
    islands = after_a_round(State.start(search, 7, 1).islands)
    assert all((island.arrivals == 2).all() for island in migrate(search, range(3), islands))
    islands = [replace(island, notes=Notes(stalls=Tuning().stalls_before_yielding)) for island in islands]
    islands[:3] = migrate(search, range(3), islands)
    assert all((island.arrivals == 6).all() and len(island.arrivals) == 1 for island in islands[:3])
    assert all(one is other for one, other in zip(migrate(search, range(3), islands), islands, strict=False))


def test_a_flow_shop_starts_from_an_order_of_its_jobs_and_has_no_teams():
    shop = job_shop(200, 10, stages=2)
    assert teams_of(search_for(shop, objectives="makespan"), 2) == [range(1), range(1, 2)]
    assert teams_of(search_for(job_shop(200, 10), objectives="makespan"), 2) == [range(2)]
    built, blind = (
        solve(shop, objectives="makespan", generations=1, disable=off, **QUIETLY) for off in ("", "construction")
    )
    assert verify(built.folder) == []
    assert built.record["best"]["makespan"] < 0.9 * blind.record["best"]["makespan"]


def test_a_mid_sized_job_shop_crosses_schedules_in_windows_on_islands_of_their_own():
    shop = job_shop(20, 20)
    settings = {"objectives": "makespan", "generations": 2, "migration_interval": 1}
    search = search_for(shop, **settings)
    assert search.colony.strategy.tactics.window > 0
    assert search.colony.population > 2
    assert teams_of(search, 2) == [range(1), range(1, 2)]
    crossed, blind = (solve(shop, **settings, disable=off, **QUIETLY | {"islands": 2}) for off in ("", "tabu"))
    assert verify(crossed.folder) == []
    assert crossed.record["best"]["makespan"] < blind.record["best"]["makespan"]
