import hashlib
import json

import pytest

import mabc
from tests.pipeline.run.replanning.support import (
    MONDAY,
    QUICKLY,
    TUESDAY,
    first_plan,
    part,
    replanned,
    said,
    shop_with,
    steps,
)

pytestmark = pytest.mark.usefixtures("without_pictures")


def lathe_down(shop):
    part(shop, "machines", "Lathe")["down"] = [[f"{MONDAY}07:00", f"{TUESDAY}12:00"]]


def with_mill_b(shop):
    part(shop, "jobs", "Shaft")["operations"][1]["times"]["Mill B"] = [6, 8, 10]


def row(step, **report):
    return dict(zip(("job", "step"), step.split(), strict=True), **report)


def test_the_plan_is_the_one_described(monday):
    assert steps(monday)["Shaft 30"] == ("planned", "Grinder", "Tue 13:00", "Tue 15:00")
    assert steps(monday)["Flange 10"] == ("planned", "Lathe", "Mon 11:00", "Mon 15:00")


@pytest.mark.parametrize("told_late", [False, True])
def test_downtime_in_the_past_holds_up_all_that_follows(monday, told_late):
    before = replanned(monday, f"{MONDAY}15:30") if told_late else monday
    result = replanned(before, f"{MONDAY}16:00", instance=shop_with(lathe_down))
    found = steps(result)
    assert found.pop("Shaft 10") == ("running", "Lathe", "Mon 06:00", "Tue 14:00")
    assert {state for state, *_ in found.values()} == {"planned"}
    assert "Assumed running: Shaft 10 on Lathe (2 h left)" in said(result)
    assert "though planned by now: " in said(result)


@pytest.mark.parametrize(("status", "start"), [("not started", "Mon 14:00"), ("set up", "Mon 12:00")])
def test_what_has_not_started_may_still_need_its_changeover(monday, status, start):
    assert steps(replanned(monday, f"{MONDAY}12:00", row("Flange 10", status=status)))["Flange 10"][:3] == (
        "planned",
        "Lathe",
        start,
    )


@pytest.mark.parametrize(("now", "warns"), [("09:30", False), ("11:00", True)])
def test_an_overrun_never_has_nothing_left(monday, now, warns):
    result = replanned(monday, MONDAY + now, row("Shaft 10", status="running", started=f"{MONDAY}06:00"))
    shaft = next(each for each in result.schedule().to_pylist() if each["state"] == "running")
    assert shaft["end_low"] > result.replan.document["at"]
    assert warns or shaft["end_high"] == 4
    assert ("overrun its highest time" in said(result)) == warns


def test_a_machine_that_is_only_changed_in_its_row_counts():
    monday = first_plan(shop_with(with_mill_b))
    running, coming = (replanned(monday, MONDAY + now, row("Shaft 20", machine="Mill B")) for now in ("12:00", "07:00"))
    assert steps(running)["Shaft 20"] == ("running", "Mill B", "Mon 09:00", "Mon 17:00")
    assert steps(coming)["Shaft 20"] == ("planned", "Mill B", "Mon 09:00", "Mon 17:00")


def test_stopped_work_goes_on_elsewhere_in_proportion_and_stays_shortened():
    def broken(shop):
        with_mill_b(shop)
        part(shop, "machines", "Mill")["down"] = [[f"{MONDAY}10:00", "2027-05-17"]]
        part(shop, "jobs", "Flange")["operations"][1]["times"] = {"Grinder": 2}

    monday = first_plan(shop_with(with_mill_b))
    shop = shop_with(broken)
    assert "To move it, report it as stopped" in said(replanned(monday, f"{MONDAY}12:00", instance=shop))
    noon = replanned(monday, f"{MONDAY}12:00", row("Shaft 20", status="stopped"), instance=shop)
    assert steps(noon)["Shaft 20"] == ("planned", "Mill B", "Mon 12:00", "Mon 18:00"), "3 of 4 hours, at half the pace"
    for now, state in (("12:00", "planned"), ("14:00", "running"), ("19:00", "done")):
        noon = replanned(noon, MONDAY + now, instance=shop)
        assert steps(noon)["Shaft 20"] == (state, "Mill B", "Mon 12:00", "Mon 18:00")


def test_work_can_be_put_aside_for_a_rush_job(monday):
    def rush(shop):
        shop["jobs"].append({"name": "Rush", "family": "steel", "operations": [{"times": {"Lathe": 4}}]})

    reports = row("Shaft 10", status="stopped", started=f"{MONDAY}06:00"), row("Rush 1", started=f"{MONDAY}07:00")
    found = steps(replanned(monday, f"{MONDAY}08:00", *reports, instance=shop_with(rush)))
    assert found["Rush 1"] == ("running", "Lathe", "Mon 07:00", "Mon 11:00")
    assert found["Shaft 10"] == ("planned", "Lathe", "Mon 11:00", "Mon 13:00")


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """One saw, which cuts A, B and C in turn from 06:00, two hours each."""
    model = mabc.Model(start=f"{MONDAY}06:00", unit="hours")
    saw = model.add_machine("Saw", down=[(500, 501)])
    for turn, name in enumerate("ABC", 1):
        model.add_operation(model.add_job(name, due=2 * turn), {saw: (1, 2, 4)})
    return model.solve(objectives="tardiness", out=tmp_path_factory.mktemp("three"), **QUICKLY)


@pytest.mark.parametrize(
    ("reports", "expected"),
    [
        ([("B", 0, 3), ("A", 3, 6)], {"C": ("running", 6, 8)}),  # swapped, and overrun into the third
        ([("B", 0, 3)], {"A": ("done", 3, 5), "C": ("done", 5, 7)}),  # A cannot have come first
        ([("B", 1.5, 3)], {"A": ("done", 0, 1.5), "C": ("done", 3, 5)}),  # it can, if it was quick
        ([("C", 2.5, None)], {"A": ("done", 0, 1.5), "B": ("done", 1.5, 2.5)}),
        ([("A", 0, 1)], {"B": ("done", 1, 3), "C": ("done", 3, 5)}),
    ],
)
def test_silent_work_fits_around_the_reports(three, reports, expected):
    rows = [{"job": job, "step": 1, "started": started, "ended": ended} for job, started, ended in reports]
    found = {each["job"]: each for each in replanned(three, 7, *rows).schedule().to_pylist()}
    assert {
        job: (found[job]["state"], found[job]["planned_start"], found[job]["planned_end"]) for job in expected
    } == expected


def test_a_report_implies_that_what_it_waited_for_is_done(monday):
    found = steps(replanned(monday, f"{MONDAY}09:00", row("Shaft 20", started=f"{MONDAY}08:30")))
    assert found["Shaft 10"] == ("done", "Lathe", "Mon 06:00", "Mon 08:30")


@pytest.mark.parametrize(
    ("step", "times", "complaint"),
    [
        (("Shaft", 3), {"start": 8, "end": 10}, "and its lag were over"),
        (("Flange", 1), {"start": 4, "end": 9}, "free and changed over"),
        (("Flange", 2), {"start": 17, "end": 20}, "was closed"),
    ],
)
def test_the_verifier_checks_assumed_work(monday, step, times, complaint):
    result = replanned(monday, f"{TUESDAY}20:00")
    document = result.replan.document
    path = result.folder / "replan.json"
    next(each for each in document["started"] if (each["job"], each["step"]) == step).update(times)
    path.write_text(json.dumps(document))
    (result.folder / "run.json").write_text(
        json.dumps({**result.record, "replan_hash": hashlib.sha256(path.read_bytes()).hexdigest()})
    )
    assert any(fault.startswith("replan.json") and complaint in fault for fault in mabc.verify(result.folder))
