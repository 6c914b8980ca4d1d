import time
from collections import Counter
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from cluster.driver import Driver
from cluster.fronts import Box, merge, non_dominated, spread_out
from cluster.hosts import Lost
from cluster.migration import Migration
from cluster.on_ray.pool import share_out
from cluster.search import State
from cluster.thread_pool import ThreadPool
from pipeline import read_instance
from tests.support import TEXTBOOK, job_shop, search_for

ALL = (True, True, True)


def drive(threads=2, islands=3, pool_type=ThreadPool, **settings):
    search = search_for(read_instance("example:shipyard"), **{"algorithm": "paper", "population": 20, **settings})
    state = State.start(search, islands, 7)
    with closing(pool_type(search, threads)) as pool:
        reason = Driver(search, state, pool).run()
    return state, reason, np.array(merge(state.islands, search.problem.chosen, 200))


class Unreliable(ThreadPool):
    """Throws away every third report."""

    reports = 0

    def collect(self, timeout):
        outcomes = []
        for report in super().collect(timeout):
            self.reports += 1
            outcomes.append(Lost(report.index, "dropped") if self.reports % 3 == 0 else report)
        return outcomes


class OneSlowIsland(ThreadPool):
    def _wave(self, crew, tasks):
        time.sleep(3 * (tasks[0].index == 0))
        return super()._wave(crew, tasks)


@pytest.mark.parametrize("topology", ["ring", "all-to-all", "none"])
def test_threads_epoch_lengths_and_losses_do_not_change_the_front(topology):
    settings = {"generations": 22, "migration_interval": 4, "migrants": 3, "topology": topology}
    state, reason, front = drive(1, **settings)
    assert reason == "generations"
    assert [island.generation for island in state.islands] == [22] * 3
    assert {island.migrants[0] for island in state.islands} == {{"ring": 15, "all-to-all": 30, "none": 0}[topology]}
    assert np.array_equal(front, drive(3, longest_epoch=0.01, **settings)[2])
    shaken, _, same = drive(2, pool_type=Unreliable, **settings)
    assert np.array_equal(front, same)
    assert sum(where.restarts for where in shaken.whereabouts) > 0


def test_under_a_time_limit_nobody_waits_for_a_slow_island():
    state, reason, _ = drive(2, 2, OneSlowIsland, time_limit=1.5, migration_interval=2)
    assert reason == "time limit"
    assert state.islands[0].generation <= 2
    assert state.islands[1].generation > 10


def test_patience_ends_a_search_that_stalls():
    assert drive(objectives="workload", patience=0.3, time_limit=120)[1] == "no improvement"


def test_topologies():
    assert [Migration("ring").senders(island, 3, 0) for island in range(3)] == [[2], [0], [1]]
    assert sorted(Migration("all-to-all").senders(1, 4, 5)) == [0, 2, 3]
    assert {sender for turn in range(7) for sender in Migration("all-to-all").senders(0, 100, turn)} == set(
        range(1, 100)
    )
    assert Migration("ring").senders(0, 1, 0) == replace(Migration("ring"), migrants=0).senders(0, 2, 0) == []


def test_merging_sees_the_last_bit_of_a_key():
    scores = np.array([[2**60 + 1, 5, 0], [2**60, 5, 0], [2**60, 5, 0], [2**60 + 2, 4, 0]])
    assert non_dominated(scores, ALL).tolist() == [1, 3]
    assert non_dominated(scores, (True, False, False)).tolist() == [1]


def test_thinning_keeps_the_extremes():
    scores = np.array([[x, 100 - x, 0] for x in range(101)])
    assert spread_out(scores, (True, True, False), 5).tolist() == [0, 25, 50, 75, 100]


def test_hypervolume_is_a_share_of_the_box():
    box = Box((10, 10, 3), (30, 30, 0))
    assert box.hypervolume(np.array([[20, 20, 1.5]]), TEXTBOOK) == pytest.approx(1 / 8)
    assert box.hypervolume(np.array([[15, 99, 0]]), ["makespan"]) == pytest.approx(3 / 4)
    assert box.hypervolume(np.array([[31, 20, 1.5]]), TEXTBOOK) == 0


def test_actors_are_spread_and_a_new_node_gets_its_share():
    assert share_out({"a": 4, "b": 4, "head": 0}, Counter(), 4) == {"a": 2, "b": 2}
    assert share_out({"a": 4, "b": 1}, Counter(), 99) == {"a": 4, "b": 1}
    assert share_out({"a": 4, "z": 4}, Counter(z=3), 3) == {"z": 2, "a": 1}


def test_archives_shrink_so_that_the_driver_can_hold_those_of_all_islands():
    search = search_for(job_shop(100, 100), objectives="makespan,workload")
    sizes = [search.for_islands(islands).colony.archive_size for islands in (8, 256)]
    assert sizes[0] == 200 == search.for_islands(256).front_size
    assert 256 * sizes[1] * 4 * 10_000 <= 2**29
    assert search.for_islands(256, fullest=120).colony.archive_size == 120
