import pytest

from pipeline import RunConfig
from pipeline.generate import generate
from pipeline.run.setup import Prepared
from tests.support import job_shop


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
