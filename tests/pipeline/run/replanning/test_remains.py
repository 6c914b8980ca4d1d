from pathlib import Path

import openpyxl
import pytest

import mabc
from tests.pipeline.run.replanning.support import (
    MONDAY,
    TUESDAY,
    first_plan,
    part,
    replanned,
    said,
    shop_with,
    steps,
)

pytestmark = pytest.mark.usefixtures("without_pictures")


def rolled(shop):
    """Tuesday's workbook: Flange is finished, and so are Shaft's first two steps."""
    shop["start"] = f"{TUESDAY}06:00"
    shop["jobs"] = [part(shop, "jobs", "Shaft"), *shop["jobs"][2:]]
    del shop["jobs"][0]["operations"][:2]


@pytest.mark.parametrize("moves", [False, True])
def test_a_deleted_steps_lag_and_its_machines_family_still_count(monday, moves):
    def next_day(shop):
        rolled(shop)
        shop["start"] = shop["start"] if moves else f"{MONDAY}06:00"
        shop["jobs"].append({"name": "Pin", "family": "steel", "operations": [{"times": {"Lathe": 1}}]})

    result = replanned(monday, f"{TUESDAY}06:00", instance=shop_with(next_day))
    assert steps(result)["Shaft 30"] == ("planned", "Grinder", "Tue 13:00", "Tue 15:00")
    assert steps(result)["Pin 1"] == ("planned", "Lathe", "Tue 08:00", "Tue 09:00"), "the Lathe was left in alu"
    assert result.replan.document["at"] == (0 if moves else 24)
    changes = {row[0]: row[2] for row in openpyxl.load_workbook(result.export("plan.xlsx"))["Changes"].values}
    assert changes["Flange"] == "finished"
    later = replanned(result, f"{TUESDAY}14:00", instance=shop_with(next_day))
    assert set(steps(later)) == {"Shaft 30", "Pin 1"}, "what no longer matters is let go"


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_an_assembly_still_waits_for_a_part_that_is_deleted(ending):
    def assembly(shop):
        part(shop, "jobs", "Flange")["operations"][1]["lag"] = 20
        step = {"times": {"Mill B": 1}, "after": ["Flange", ["Shaft", 2]]}
        shop["jobs"].append({"name": "Pump", "operations": [step]})

    run = first_plan(shop_with(assembly))
    shop = shop_with(lambda shop: (assembly(shop), rolled(shop)))
    if ending == "csv":
        Path("shop.csv").write_text(
            "job,step,machine,time,after\nShaft,30,Grinder,2,\nPump,1,Mill B,1,Flange; Shaft:20\n"
            f"[Settings]\nstart,{TUESDAY}06:00\n[Shifts]\ndays,from,to\nmon-fri,06:00,22:00"
        )
        shop = "shop.csv"
    for now, state in (("06:00", "planned"), ("07:00", "planned"), ("20:00", "done"), ("21:00", "done")):
        run = replanned(
            run, TUESDAY + now, instance=shop, objectives="makespan,tardiness" if ending == "json" else "makespan"
        )
        assert steps(run)["Pump 1"] == (state, "Mill B", "Tue 13:00", "Tue 14:00")


def test_work_runs_on_across_a_new_start_and_the_old_shifts_hold_before_it(monday):
    def one_long_shift(shop):
        shop["start"] = f"{TUESDAY}06:00"
        shop["calendars"]["two"]["hours"] = {"daily": ["00:00-24:00"]}

    report = {"job": "Flange", "step": 10, "started": f"{MONDAY}20:00"}
    result = replanned(monday, f"{TUESDAY}07:00", report, instance=shop_with(one_long_shift))
    assert steps(result)["Flange 10"] == ("running", "Lathe", "Mon 20:00", "Tue 08:00")


def test_a_finished_order_is_not_at_risk_however_late_it_was(monday):
    result = replanned(
        monday, "2027-05-10T06:00", instance=shop_with(lambda shop: shop.update(start="2027-05-10T06:00"))
    )
    assert result.record["best"]["tardiness"] == 1
    assert result.record["best"]["makespan"] == 0
    assert "No job is at risk" in result._repr_html_()
    assert "Shaft" not in result._repr_html_()


def test_an_order_that_is_deleted_before_its_time_is_cancelled(monday):
    assert "Cancelled: Flange." in said(
        replanned(monday, f"{MONDAY}07:00", instance=shop_with(lambda shop: shop["jobs"].pop()))
    )


def test_a_plan_cannot_be_made_before_it_starts(monday):
    with pytest.raises(mabc.InputError, match="start: 2027-05-04T06:00 is after --at"):
        replanned(monday, f"{MONDAY}20:00", instance=shop_with(rolled))
