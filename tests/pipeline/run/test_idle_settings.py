import pytest

from pipeline import RunConfig, read_instance
from pipeline.run.idle_settings import warnings_for
from pipeline.run.setup import Prepared
from tests.support import job_shop


def named(instance, islands=2, **settings):
    prepared = Prepared.of(instance)
    config = RunConfig(**settings).resolved(instance)
    return [warning.split()[1] for warning in warnings_for(prepared, config, prepared.search(config), islands)]


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({}, []),
        ({"islands": 1}, []),
        ({"crossover": 0.2, "limit": 3, "migrants": 1, "archive_size": 9, "tuning.doubt": 2}, []),
        ({"islands": 1, "migrants": 1, "topology": "none"}, ["migrants", "topology"]),
        ({"topology": "none", "migration_interval": 7}, ["migration_interval"]),
        ({"algorithm": "abc", "crossover": 0.2}, ["crossover"]),
        ({"algorithm": "paper", "disable": "tabu", "tuning.doubt": 2}, ["disable=tabu", "tuning.doubt"]),
        ({"objectives": "lateness", "archive_size": 9, "disable": "tabu,pricing"}, ["archive_size", "disable=tabu"]),
        ({"tuning.crew_rest": 1}, ["tuning.crew_rest"]),
    ],
)
def test_only_settings_that_were_changed_in_vain_are_named(settings, idle):
    assert named(read_instance("example:yard"), **settings) == idle


def test_a_team_neither_crosses_nor_scouts():
    settings = {"objectives": "makespan", "crossover": 0.2, "limit": 3}
    assert named(job_shop(49, 49), islands=2, **settings) == ["crossover", "limit"]
    assert named(job_shop(49, 49), islands=1, **settings) == []


def test_a_crisp_shop_without_windows_has_no_use_for_a_max_rule_or_for_waiting():
    assert named(job_shop(3, 3), fuzzy_max="componentwise", waiting=True) == ["fuzzy_max", "waiting"]
