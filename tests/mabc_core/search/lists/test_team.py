import numpy as np

from cluster.hosts import Host, Task
from cluster.search import State
from cluster.teamwork import play, teams_of
from mabc_core.model.objectives import LATENESS
from mabc_core.search.colony import Operators
from mabc_core.search.lists.evolution import Trials, weighted_lateness
from mabc_core.search.lists.vectors import as_vector
from mabc_core.search.operators.pricing.market import market_of
from tests.mabc_core.search.lists.support import BOOK
from tests.support import search_for

SHORT_ROUNDS = {"longest_stint": 8, "listed_rules": 1, "first_cooling": 100_000}


def played(search, islands, rounds, seed=0):
    host = Host(search.problem, search.colony)
    tasks = [
        Task(index, island, rounds, 600) for index, island in enumerate(State.start(search, islands, seed).islands)
    ]
    reports = play(search.problem, search.colony, tasks, islands, lambda turns: [*map(host.run, turns)])
    return [report.island for report in reports]


def next_lists(search, team):
    joined = search.colony.strategy.team.joiner(search.problem)(team, np.inf)
    assert all(np.array_equal(island.arrivals, joined[0].arrivals) for island in joined)
    return as_vector(joined[0].arrivals[0])


def test_all_islands_are_one_team_unless_they_are_kept_apart():
    assert teams_of(search_for(BOOK), 64) == [range(64)]
    assert len(teams_of(search_for(BOOK, topology="none"), 3)) == 3


def test_the_next_round_sets_out_from_the_mean_of_the_islands_lists():
    search = search_for(BOOK, tuning=SHORT_ROUNDS)
    team = played(search, 2, 3)
    own = [as_vector(island.sources[0]) for island in team]
    assert not np.array_equal(*own)
    assert np.allclose(next_lists(search, team), np.mean(own, axis=0), rtol=1e-6)


def test_more_islands_gain_more_in_as_many_rounds():
    search = search_for(BOOK, objectives="lateness", tuning=SHORT_ROUNDS)
    space = search.problem.lists

    def lateness(islands):
        lists = (next_lists(search, played(search, islands, 30, seed)) for seed in range(3))
        return np.mean([weighted_lateness(space)(Trials(space).job_ends(each, 200), None).mean() for each in lists])

    assert lateness(12) < 0.97 * lateness(2)


def test_the_second_island_finds_shorter_plans_than_the_least_late():
    search = search_for(BOOK, tuning=SHORT_ROUNDS | {"bees_per_judging": 2})
    judge, keeper = played(search, 2, 30)
    least_late = judge.archive_scores[judge.archive_scores[:, search.problem.slots.index(LATENESS)].argmin()]
    assert keeper.archive_scores[:, 0].min() < least_late[0]


def test_a_huge_shop_is_priced_in_fewer_and_longer_buckets(monkeypatch):
    def market(**settings):
        search = search_for(BOOK, **settings)
        return market_of(Operators(search.problem, search.colony).workspace)

    usual = market()
    monkeypatch.setattr("mabc_core.search.operators.pricing.market.SWEEP_WORK", 1)
    assert market().at_bucket.shape[1] == usual.at_bucket.shape[1] // 3
    assert market().bucket > 3 * usual.bucket
    assert market(floor="keeps-order").bucket == usual.bucket
