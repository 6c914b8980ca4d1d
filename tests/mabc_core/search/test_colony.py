"""Every path through the default colony is a bee colony, and is honest about the settings that it ignores."""

from functools import cache

import numpy as np
import pytest

from mabc_core.compiling.jit import Entry
from mabc_core.search.island import new_island
from mabc_core.searcher import Searcher
from mabc_core.settings import PARTS
from mabc_core.tuning import Tuning
from pipeline import RunConfig
from pipeline.generate import generate
from pipeline.run.idle_settings import idle_settings
from pipeline.run.setup import Prepared
from tests.mabc_core.search.support import SHORT_BEES, are_alike, searched, tight
from tests.support import job_shop, search_for

SMALL_WINDOWS = {
    "large_shop": 50,
    "large_job_shop": 50,
    "smallest_window": 30,
    "late_window": 20,
    "late_window_per_machine": 0.1,
}
PATHS = {
    "population": (lambda: generate(12, 5, 5), "makespan,workload,agreement", {}),
    "job-shop-population": (
        lambda: job_shop(12, 12),
        "makespan",
        {"large_job_shop": 50, "child_work": 100, "flowing_leads": 1},
    ),
    "windows": (lambda: generate(30, 5, 8, 3), "makespan", SMALL_WINDOWS | {"bee_work": 50_000}),
    "priced-one-schedule": (lambda: tight("yard"), "tardiness", {"priced_shop": 1, "few_operations": 1}),
    "drawn-weeks": (lambda: tight("yard"), "lateness", SMALL_WINDOWS),
    "crews-population": (
        lambda: generate(10, 5, 6, 1, "resources,personal,transport"),
        "makespan,workload,tardiness",
        {},
    ),
}


def outcome(path, generations=2, tuning=(), **settings):
    """The island, and the settings that are said to have no effect."""
    make, objectives, own = PATHS[path]
    prepared = Prepared.of(make())
    config = RunConfig(objectives=objectives, tuning=SHORT_BEES | own | dict(tuning), **settings).resolved(
        prepared.instance
    )
    search = prepared.search(config)
    return searched(search, generations), idle_settings(prepared, config, search, 1)


@cache
def usual_island(path):
    return outcome(path)[0]


@pytest.mark.parametrize("path", PATHS)
def test_the_paths_are_the_strategies_of_their_names(path):
    make, objectives, tuning = PATHS[path]
    assert search_for(make(), objectives=objectives, tuning=tuning).colony.strategy.name == path


@pytest.mark.parametrize("path", PATHS)
def test_sources_are_crossed(path):
    (always, idle) = outcome(path, crossover=1.0)
    (never, _) = outcome(path, crossover=0.0)
    assert "crossover" not in idle
    assert not np.array_equal(always.sources, never.sources)


@pytest.mark.parametrize("path", PATHS)
def test_scouts_replace_sources_that_have_stalled(path):
    (restless, idle) = outcome(path, 4, limit=1, crossover=0.3)
    (patient, _) = outcome(path, 4, limit=100, crossover=0.3)
    assert "limit" not in idle
    assert restless.trials.max() == 0 < patient.trials.max()
    assert not np.array_equal(restless.sources, patient.sources)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("path", PATHS)
def test_switching_a_part_off_changes_the_search_unless_it_is_named_as_idle(path, part):
    without, idle = outcome(path, disable=[part])
    assert are_alike(without, usual_island(path)) == (f"disable={part}" in idle)


@pytest.mark.parametrize("path", PATHS)
def test_constants_that_are_named_as_idle_change_nothing(path):
    own = SHORT_BEES | PATHS[path][2]
    usual, idle = outcome(path, tuning=Tuning()._asdict() | own)
    names = [name.removeprefix("tuning.") for name in idle if name.startswith("tuning.")]
    assert len(names) > 20
    assert are_alike(usual, outcome(path, tuning={name: 3 * getattr(Tuning(), name) for name in names})[0])


@pytest.mark.parametrize("path", PATHS)
def test_all_that_a_search_calls_can_be_compiled_ahead(path, monkeypatch):
    make, objectives, tuning = PATHS[path]
    search = search_for(make(), objectives=objectives, tuning=SHORT_BEES | tuning, limit=1)
    called = set()
    call = Entry.__call__

    def noted(entry, *arguments, **keywords):
        called.add(entry.build(*arguments, *keywords.values()))
        return call(entry, *arguments, **keywords)

    monkeypatch.setattr(Entry, "__call__", noted)
    searched(search, 3)
    assert called <= set(search.builds)


@pytest.mark.parametrize("objectives", ["tardiness", "lateness"])
def test_a_priced_start_reaches_the_population(objectives):
    search = search_for(tight("yard"), objectives=objectives, tuning={"priced_shop": 1})
    searcher = Searcher(search.problem, search.colony)
    island = new_island(search.problem, search.colony, 1, 0)
    while island.founded_sources == 0:
        priced = island.archive_sequences
        island, _ = searcher.run(island, 1, 0)
    assert np.array_equal(island.sources[:1], priced)
