"""The schedules in benchmarks/schedules, which are shorter than FJSPLib's listed bests."""

import csv

import pytest

from pipeline import read_instance
from tests.support import ROOT, SHARED, exact_shop, needs_shared


@needs_shared
@pytest.mark.parametrize("path", sorted((ROOT / "benchmarks/schedules").glob("*.txt")), ids=lambda path: path.stem)
def test_a_kept_schedule_has_the_makespan_that_it_claims(path):
    claim, *lines = path.read_text().splitlines()
    queues = {
        machine: [(job, int(step)) for job, step in (word.split(".") for word in steps.split())]
        for machine, steps in (line.split(":") for line in lines)
    }
    shop = exact_shop(read_instance(SHARED / "fjsp" / path.name))
    with (SHARED / "fjsp/reference.csv").open() as file:
        listed = next(float(row["listed_best"]) for row in csv.DictReader(file) if row["instance"] == path.stem)
    assert shop.expected(shop.replay(queues).makespan) == float(claim.split()[1]) < listed
