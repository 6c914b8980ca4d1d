from pathlib import Path

import pytest

import mabc
from tests import support
from tests.pipeline.run.replanning.support import (
    MONDAY,
    QUICKLY,
    first_plan,
    part,
    shop_with,
)

pytestmark = pytest.mark.usefixtures("without_pictures")


def weekday(shop):
    shop["calendars"]["short"] = {"hours": {"mon-fri": ["06:00-12:00"]}}
    part(shop, "machines", "Lathe")["calendar"] = "short"
    part(shop, "jobs", "Flange")["due"] = f"{MONDAY}20:00"
    part(shop, "jobs", "Shaft")["weight"] = 5


def longer_hours(shop):
    weekday(shop)
    part(shop, "machines", "Lathe")["calendar"] = "two"


def test_more_hours_on_one_machine_are_set_against_what_they_buy():
    first_plan(shop_with(weekday), "usual"), first_plan(shop_with(longer_hours), "longer")
    usual, longer = mabc.compare("usual", "longer").summary.to_pylist()
    assert (usual["overtime"], longer["overtime"]) == (0, 3), "Flange is turned until 15:00"
    assert longer["late_orders"] < usual["late_orders"] - 0.9
    assert longer["lateness"] < usual["lateness"]
    assert longer["other_machine"] == longer["other_turn"] == 0
    output = support.mabc("compare", "usual", "longer", "--out", "both.png")
    assert "3 h" in output
    assert "Flange" in output
    assert Path("both.png").read_bytes().startswith(b"\x89PNG")
    assert "at least two runs" in support.mabc("compare", "usual", status=2)


def test_an_order_meets_the_same_luck_in_another_shop_with_another_start():
    def other(shop):
        shop["start"] = "2027-05-02T06:00"
        shop["jobs"].insert(0, {"name": "Key", "operations": [{"times": {"Mill B": [1, 2, 3]}}]})

    jobs = mabc.compare(first_plan(shop_with(), "one"), first_plan(shop_with(other), "two"), draws=50).jobs.to_pylist()
    first, second = (row for row in jobs if row["job"] == "Shaft")
    assert first["end_p90"] == pytest.approx(second["end_p90"])
    assert first["end_median"] == pytest.approx(second["end_median"])


def test_what_has_moved_is_counted():
    def flexible(shop):
        part(shop, "jobs", "Shaft")["operations"][1]["times"]["Mill B"] = [6, 8, 10]

    pins = [{"job": "Shaft", "step": 20, "machine": "Mill B"}, {"job": "Flange", "step": 10, "first": True}]
    steered = mabc.solve(shop_with(flexible), pins=pins, objectives="makespan,tardiness", **QUICKLY)
    row = mabc.compare(first_plan(shop_with(flexible)), steered).summary.to_pylist()[1]
    assert (row["other_machine"], row["other_turn"]) == (1, 3)
