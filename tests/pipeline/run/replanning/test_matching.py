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


def renaming(old, new):
    def change(shop):
        for each in (*shop["jobs"], *shop["machines"]):
            each["name"] = new if each["name"] == old else each["name"]
        for step in (step for job in shop["jobs"] for step in job["operations"]):
            step["times"] = {new if name == old else name: time for name, time in step["times"].items()}

    return shop_with(change)


@pytest.mark.parametrize(("old", "new"), [("Shaft", "SHAFT"), ("Shaft", "shaft."), ("Lathe", "Turning centre")])
def test_a_plain_rename_is_matched_and_named(monday, old, new):
    report = {"job": "Shaft", "step": "0010", "machine": "Lathe", "status": "done"}
    result = replanned(monday, f"{MONDAY}14:00", report, instance=renaming(old, new))
    assert sorted(state for state, *_ in steps(result).values()) == ["done", "done", "planned", "planned", "running"]
    assert f"'{old}' is taken to be renamed '{new}'" in said(result)
    assert result.front["changes"][0].as_py() == 0


def test_a_doubtful_rename_is_asked_about(monday):
    now = f"{MONDAY}14:00"
    shop = renaming("Shaft", "Drive axle")
    with pytest.raises(mabc.InputError, match="job 'Shaft': it has vanished.*--renamed 'Shaft=Drive axle'"):
        replanned(monday, now, instance=shop)
    assert steps(replanned(monday, now, instance=shop, renamed={"Shaft": "Drive axle"}))["Drive axle 10"][0] == "done"
    assert steps(replanned(monday, now, instance=shop, renamed={"Shaft": None}))["Drive axle 10"][0] == "planned"
    with pytest.raises(mabc.InputError, match="no job or machine 'Shafts' has vanished"):
        replanned(monday, now, instance=shop, renamed={"Shafts": "Drive axle"})


def test_a_repeat_order_is_no_rename(monday):
    def repeat(shop):
        part(shop, "jobs", "Flange").update(name="Flange 2", due="2027-05-13")

    result = replanned(monday, f"{TUESDAY}06:00", instance=shop_with(repeat))
    assert steps(result)["Flange 2 10"][0] == "planned"
    assert "Finished and taken out: Flange." in said(result)


def test_steps_without_labels_keep_their_identity_when_the_first_are_deleted():
    def unlabelled(shop, deleted=0):
        for step in (step for job in shop["jobs"] for step in job["operations"]):
            del step["label"]
        del part(shop, "jobs", "Shaft")["operations"][:deleted]

    run = first_plan(shop_with(unlabelled))
    for now in ("06:00", "08:00"):
        run = replanned(run, TUESDAY + now, instance=shop_with(lambda shop: unlabelled(shop, 2)))
        assert steps(run)["Shaft 3"] == ("planned", "Grinder", "Tue 13:00", "Tue 15:00")
