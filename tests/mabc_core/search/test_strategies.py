import pytest

from mabc_core.search.colony import Operators
from mabc_core.search.operators.pricing.opening import PricedStart
from mabc_core.search.operators.sequence_annealing import SequenceAnnealing
from mabc_core.search.strategies import Brief, choose_strategy
from mabc_core.tuning import Tuning
from pipeline import RunConfig, read_instance
from pipeline.generate import generate
from pipeline.run.setup import Prepared
from tests.mabc_core.search.support import SHORT_BEES
from tests.support import job_shop, search_for

TUNING = Tuning()


@pytest.mark.parametrize(
    ("shop", "settings", "name", "population"),
    [
        (lambda: generate(10, 5, 5), {}, "population", 6),
        (lambda: generate(10, 5, 5), {"algorithm": "paper"}, "paper", 200),
        (lambda: generate(10, 5, 5), {"objectives": "makespan"}, "population", 10),
        (lambda: generate(30, 5, 5, rules="all"), {"objectives": "makespan"}, "one-schedule", 2),
        (lambda: generate(200, 10, 20, 3), {}, "front-in-windows", 6),
        (lambda: generate(200, 10, 20, 3), {"objectives": "makespan"}, "windows", 2),
        (lambda: generate(200, 10, 20, 3), {"tuning.large_shop": 2001}, "population", 6),
        (lambda: generate(30, 5, 5, rules="all"), {}, "drawn-weeks", 4),
        (lambda: generate(80, 5, 5, rules="all"), {"objectives": "tardiness"}, "priced-one-schedule", 2),
        (lambda: job_shop(20, 20), {"objectives": "makespan"}, "job-shop-population", 10),
        (lambda: job_shop(49, 49), {"objectives": "makespan"}, "job-shop-windows", 2),
        (lambda: job_shop(200, 10, stages=2), {"objectives": "makespan"}, "flow-shop-windows", 2),
    ],
)
def test_the_record_names_the_strategy(shop, settings, name, population):
    instance = shop()
    config = RunConfig(**settings).resolved(instance)
    assert (Prepared.of(instance).new_record(config)["strategy"], config.population) == (name, population)


def one_job(*machines):
    step = {"times": dict.fromkeys(machines, 3)}
    jobs = [{"name": "Gate", "due": 5, "operations": [step, step]}]
    return read_instance({"machines": [{"name": name} for name in machines], "jobs": jobs})


def test_only_a_small_job_shop_begins_hotter():
    def first_heat(instance, operations):
        return choose_strategy(Brief(instance, ["lateness"], operations, TUNING)).tactics.first_heat

    assert first_heat(one_job("Saw"), TUNING.late_window) == TUNING.job_shop_first_heat > TUNING.first_heat
    assert first_heat(one_job("Saw"), TUNING.late_window + 1) == TUNING.first_heat
    assert first_heat(one_job("Saw", "Laser", "Mill"), 2) == TUNING.first_heat


def test_tardiness_gets_a_priced_start_in_large_shops():
    def opening(objective, operations):
        return choose_strategy(Brief(one_job("Saw"), [objective], operations, TUNING)).opening

    assert opening("tardiness", TUNING.priced_shop) is PricedStart
    assert opening("tardiness", TUNING.priced_shop - 1) is None
    assert opening("makespan", TUNING.priced_shop) is None


@pytest.mark.parametrize("objectives", ["makespan", "makespan,workload,tardiness", "lateness"])
def test_a_rule_that_no_operator_names_is_left_to_those_that_decode_in_full(objectives, monkeypatch):
    monkeypatch.setattr("mabc_core.search.strategies.rules_of", lambda instance: frozenset({"new"}))
    search = search_for(read_instance("example:yard"), objectives=objectives, tuning=SHORT_BEES)
    operators = Operators(search.problem, search.colony).in_use()
    assert {operator.knows for operator in operators} == {None}
    assert any(isinstance(operator, SequenceAnnealing) for operator in operators)
