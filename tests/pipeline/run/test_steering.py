import os
import signal
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest

import mabc
from pipeline.formats.json_writing import to_json
from pipeline.run.carrying import warm_start
from tests import support
from tests.pipeline.run.replanning.support import (
    MONDAY,
    QUICKLY,
    TUESDAY,
    part,
    replanned,
    shop_with,
    steps,
)
from tests.pipeline.test_verifier import tamper

pytestmark = pytest.mark.usefixtures("without_pictures")


def flexible(shop):
    part(shop, "jobs", "Shaft")["operations"][1]["times"]["Mill B"] = [6, 8, 10]


def pinned(*rows, shop=None, **options):
    result = mabc.solve(
        shop or shop_with(flexible),
        pins=list(rows) or None,
        **{"objectives": "makespan,tardiness", **QUICKLY, **options},
    )
    assert mabc.verify(result.folder) == []
    return result


ELSEWHERE = {"job": "Shaft", "step": 20, "machine": "Mill B"}
LATER = {"job": "Flange", "step": 20, "not before": f"{TUESDAY}08:00"}
FIRST = {"job": "Flange", "step": 10, "first": "yes"}


def test_each_kind_of_pin_holds_and_its_cost_is_given():
    result = pinned(ELSEWHERE, LATER, FIRST)
    found = steps(result)
    assert found["Flange 10"] == ("frozen", "Lathe", "Mon 08:00", "Mon 12:00")
    assert found["Shaft 20"][1] == "Mill B"
    assert found["Flange 20"][2] == "Tue 08:00"
    cost = result.record["cost_of_pins"]
    free = pinned().simulate().summary["tardiness_mean"][0].as_py()
    assert cost["without"] == pytest.approx(free, rel=0.05)
    assert cost["with"] > free + 10
    assert "The pins cost about" in result._repr_html_()
    assert "cost nothing" in pinned({**ELSEWHERE, "machine": "Mill"}).record["cost_of_pins"]["sentence"]


def test_a_step_that_goes_first_takes_along_what_it_waits_for():
    found = steps(pinned({**FIRST, "step": 20}))
    assert found["Flange 10"][0] == found["Flange 20"][0] == "frozen"
    assert found["Shaft 10"][2] == "Mon 14:00"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("Shaft,20,Lathe,,", "row 2: job 'Shaft', step 20 cannot run on machine 'Lathe'; it can on Mill, Mill B"),
        ("Shaft,25,Mill,,", "row 2: job 'Shaft' has no step 25"),
        ("Shaf,20,Mill,,", "row 2: unknown job 'Shaf'; did you mean 'Shaft'"),
        ("Shaft,20,Mill,,\nShaft,020,Mill B,,", "row 3: .*also in row 2"),
        ("Shaft,20,,soon,", r"row 2, column D \(not before\)"),
        ("Shaft,20,,,2", "row 2, column E .*in the order of their rows"),
        (
            "Pump,1,,,yes\nShaft,10,,,yes",
            "row 2: job 'Pump', step 1 cannot go first: it waits for job 'Shaft', step 10",
        ),
    ],
)
def test_a_pin_that_cannot_hold_is_refused_with_its_row(rows, cause):
    shop = shop_with(flexible)
    shop["jobs"].append({"name": "Pump", "operations": [{"times": {"Lathe": 1}, "after": [["Shaft", 1]]}]})
    Path("pins.csv").write_text(f"job,step,machine,not before,first\n{rows}")
    with pytest.raises(mabc.InputError, match=f"pins.csv.*{cause}"):
        mabc.solve(shop, pins="pins.csv", out="run", **QUICKLY)
    assert not Path("run").exists()


def test_pins_last_through_replans_until_they_are_spent_or_taken_away():
    def next_week(shop):
        flexible(shop)
        shop["start"] = f"{MONDAY}07:00"

    run = replanned(pinned(ELSEWHERE, LATER), f"{MONDAY}07:00", instance=shop_with(next_week))
    assert steps(run)["Shaft 20"][1] == "Mill B"
    assert steps(run)["Flange 20"][2] == "Tue 08:00"
    freed = replanned(run, f"{MONDAY}08:00", pins=[{"job": "Shaft", "step": 20}])
    assert steps(freed)["Shaft 20"][1] == "Mill"
    assert len(freed.instance.pins) == 1
    evening = replanned(run, f"{MONDAY}21:00")
    assert steps(evening)["Flange 20"][::2] == ("planned", "Tue 08:00")
    assert len(evening.instance.pins) == 1
    with pytest.raises(mabc.InputError, match="row 2: .*started at Mon 3 May, 09:00 on machine 'Mill B'"):
        replanned(evening, f"{MONDAY}21:00", pins=[{**ELSEWHERE, "machine": "Mill"}])


def test_a_pin_goes_ahead_of_frozen_work():
    found = steps(replanned(pinned(), f"{MONDAY}06:00", pins=[FIRST], freeze="4 h"))
    assert found["Flange 10"][::2] == ("frozen", "Mon 08:00")
    assert found["Shaft 10"][::2] == ("frozen", "Mon 14:00")


@pytest.mark.parametrize("ending", ["xlsx", "csv", "json", "parquet"])
def test_every_format_keeps_pins_and_firm_orders(ending):
    model = mabc.Model("shop", start=f"{MONDAY}06:00", unit="hours")
    saw = model.add_machine("Saw")
    drill = model.add_machine("Drill")
    job = model.add_job("A", due=9, firm=True)
    model.pin(model.add_operation(job, {saw: 1, drill: 2}), machine=drill, first=True)
    model.pin(model.add_operation(job, {saw: 1}), not_before=f"{TUESDAY}00:00")
    mabc.write_instance(model.instance(), f"shop.{ending}")
    text = to_json(mabc.read_instance(f"shop.{ending}"))
    assert text == to_json(model.instance())
    assert '"version": 3' in text
    assert '"firm": true' in text


def test_a_row_that_leaves_the_workbook_takes_its_pin_along():
    mabc.write_instance(pinned(ELSEWHERE).instance, "shop.xlsx")
    run = pinned(shop="shop.xlsx")
    book = openpyxl.load_workbook("shop.xlsx")
    book["Pins"].delete_rows(2)
    book.save("shop.xlsx")
    assert steps(run)["Shaft 20"][1] == "Mill B"
    assert steps(replanned(run, f"{MONDAY}07:00", instance="shop.xlsx"))["Shaft 20"][1] == "Mill"


@pytest.mark.parametrize("settings", [{}, {"objectives": "lateness", "algorithm": "mabc", "population": 2}])
def test_a_firm_order_comes_before_weightier_ones_and_stays_firm(settings):
    def contest(shop):
        part(shop, "jobs", "Shaft")["weight"] = 500
        part(shop, "jobs", "Flange")["due"] = f"{MONDAY}15:00"

    assert steps(pinned(shop=shop_with(contest), **settings))["Flange 10"][2] == "Mon 11:00"
    run = pinned(shop=shop_with(contest), firm=["Flange"], **settings)
    assert steps(run)["Flange 10"][2] == "Mon 08:00"
    assert run.record["cost_of_pins"]["with"] > 3000
    assert replanned(run, 0, instance=shop_with(contest), objectives="makespan,tardiness").instance.firm == (
        False,
        True,
    )
    tamper(run.folder, "front.parquet", lambda rows: [row.update(firm_lateness=99.0) for row in rows])
    assert "firm_lateness is 99.0" in "\n".join(mabc.verify(run.folder))


def test_the_verifier_notices_a_pin_that_is_not_kept():
    def unpin(rows):
        for row in rows:
            if row["machine"] == "Mill B":
                row["machine"] = "Mill"
                row["position"] = 2

    run = pinned(ELSEWHERE)
    tamper(run.folder, "schedules.parquet", unpin)
    assert "is pinned to machine 'Mill B'" in "\n".join(mabc.verify(run.folder))


def test_the_commands_take_pins_firm_orders_and_renames():
    mabc.write_instance(mabc.read_instance(shop_with(flexible)), "shop.json")
    Path("pins.csv").write_text("job,step,machine\nShaft,20,Mill B")
    quickly = [
        "--algorithm",
        "paper",
        "--generations",
        2,
        "--objectives",
        "makespan,tardiness",
        "--local",
        "--no-tracking",
    ]
    output = support.mabc("solve", "shop.json", "--pins", "pins.csv", "--firm", "Flange", "--out", "one", *quickly)
    assert "The pins and firm orders cost about" in output
    Path("shop.json").write_text(Path("shop.json").read_text().replace("Shaft", "Axle"))
    output = support.mabc(
        "replan", "one", "--at", 1, "--instance", "shop.json", "--renamed", "Shaft=Axle", "--out", "two", *quickly
    )
    assert "Assumed running: Axle 10" in output
    assert steps(mabc.Result("two"))["Axle 20"][1] == "Mill B"


def test_ctrl_c_is_heard_while_the_cost_of_pins_is_measured(monkeypatch):
    """Or this test would not end."""
    monkeypatch.setattr("pipeline.run.cost_of_pins.LEAST_SECONDS", 3600)
    monkeypatch.setattr("pipeline.run.cost_of_pins.MOST_SECONDS", 3600)

    signals = [signal.SIGINT]

    def interrupted_start(*arguments):
        with suppress(IndexError):  # a second one would end the process
            os.kill(os.getpid(), signals.pop())
        return warm_start(*arguments)

    monkeypatch.setattr("pipeline.run.cost_of_pins.warm_start", interrupted_start)
    record = pinned(ELSEWHERE).record
    assert record["status"] == "finished"
    assert not record.get("cost_of_pins")
