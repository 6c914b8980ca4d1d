"""Re-plans with people. Welder 1 welds Keel from 06:00 to 10:00, and then Deck in another bay until 15:00."""

import copy

import pytest

import mabc
from tests.crews import crewed_shop
from tests.pipeline.run.replanning.support import MONDAY, first_plan, replanned, said, steps

SHOP = {
    "start": f"{MONDAY}06:00",
    "unit": "hours",
    "calendars": {"two": {"hours": {"mon-fri": ["06:00-22:00"]}}},
    "resources": [
        {"name": "Welder 1", "groups": ["Welders"], "calendar": "two"},
        {"name": "Welder 2", "groups": ["Welders"], "ready": f"{MONDAY}20:00"},
    ],
    "machines": [{"name": "Bay 1", "needs": ["Welders"]}, {"name": "Bay 2", "needs": ["Welders"]}],
    "jobs": [
        {"name": "Keel", "due": f"{MONDAY}10:00", "weight": 5, "operations": [{"times": {"Bay 1": 4}}]},
        {"name": "Deck", "due": f"{MONDAY}15:00", "operations": [{"times": {"Bay 2": 5}}]},
    ],
}
pytestmark = pytest.mark.usefixtures("without_pictures")


def with_illness(since):
    shop = copy.deepcopy(SHOP)
    shop["resources"][0]["down"] = [[MONDAY + since, "2027-05-04"]]
    return shop


def who(result):
    return {row["job"]: row["resource"] for row in result.assignments().to_pylist()}


def test_why_names_the_person_for_whom_an_order_waits():
    why = first_plan(SHOP).why("Deck")
    assert (why.crew, why.parts["work"], why.parts["machine"]) == ({"Welder 1": 4}, 5, 0)


def test_a_reported_delay_holds_up_the_persons_next_work_on_another_machine():
    result = replanned(first_plan(SHOP), f"{MONDAY}13:00", {"job": "Keel", "step": 1, "ended": f"{MONDAY}12:00"})
    assert steps(result)["Deck 1"] == ("running", "Bay 2", "Mon 12:00", "Mon 17:00")


def test_running_work_waits_for_the_one_who_fell_ill_and_the_rest_goes_to_another():
    result = replanned(first_plan(SHOP), f"{MONDAY}11:00", instance=with_illness("08:00"))
    assert steps(result) == {
        "Keel 1": ("running", "Bay 1", "Mon 06:00", "Wed 08:00"),
        "Deck 1": ("planned", "Bay 2", "Mon 20:00", "Tue 01:00"),
    }
    assert who(result) == {"Keel": "Welder 1", "Deck": "Welder 2"}
    assert "waits for 'Welder 1'" in said(result)


def test_stopped_and_frozen_work_leave_one_who_is_away():
    stopped = {"job": "Keel", "step": 1, "status": "stopped", "ended": f"{MONDAY}08:00"}
    result = replanned(first_plan(SHOP), f"{MONDAY}09:00", stopped, instance=with_illness("08:00"), freeze="4h")
    assert set(who(result).values()) == {"Welder 2"}
    assert steps(result)["Keel 1"][2:] == ("Tue 01:00", "Tue 03:00")


def test_one_person_cannot_run_two_things():
    shop = copy.deepcopy(SHOP)
    del shop["resources"][1]
    rows = [{"job": job, "step": 1, "status": "running"} for job in ("Keel", "Deck")]
    with pytest.raises(mabc.InputError, match="both running, and both need 'Welder 1'"):
        replanned(first_plan(shop), f"{MONDAY}09:00", *rows)


@pytest.mark.parametrize("seed", range(12))
def test_without_news_the_past_is_the_old_plan_and_freezing_keeps_the_rest(seed):
    run = first_plan(crewed_shop(seed, lengths=(3, 2, 3), machines=3))
    for share in (0.3, 0.6):
        old = run.schedule().to_pylist()
        at = sorted(row["planned_end"] for row in old)[int(share * len(old))] + 0.5
        before = run
        run = replanned(run, at, freeze=3)
        for was, now in zip(old, run.schedule().to_pylist(), strict=True):
            assert (now["state"] in ("done", "running")) == (was["planned_start"] < at)
            if now["state"] in ("done", "running"):
                assert (now["planned_start"], now["planned_end"]) == (was["planned_start"], was["planned_end"])
        started = {(row["job"], row["step"]) for row in old if row["planned_start"] < at}
        crews = [
            {
                (row["job"], row["step"], row["resource"])
                for row in each.assignments().to_pylist()
                if row["role"] == "run" and (row["job"], row["step"]) in started
            }
            for each in (before, run)
        ]
        assert crews[0] == crews[1]
