import pytest

from pipeline import read_instance
from pipeline.outputs.why import PARTS, remarks
from tests import support
from tests.pipeline.outputs.test_outputs import open_report
from tests.pipeline.run.replanning.support import (
    first_plan,
    replanned,
    shop_with,
)


def assembly(shop):
    shop["jobs"].append({"name": "Pump", "operations": [{"times": {"Mill B": 12}, "after": ["Flange"]}]})


def test_each_hour_is_put_down_to_its_cause():
    run = first_plan(shop_with(assembly))
    shaft, flange, pump = map(run.why, ("Shaft", "Flange", "Pump"))
    nothing = dict.fromkeys(PARTS, 0)
    assert shaft.parts == nothing | {"work": 9, "lags": 24}
    assert flange.parts == nothing | {"work": 6, "changeovers": 2, "machine": 3}
    assert flange.behind == {"Shaft": 3}
    assert flange.machines == {"Lathe": 3}
    assert pump.parts == nothing | {"work": 12, "closed": 8, "part": 11}
    assert pump.waits_for == {"Flange": 11}
    output = support.mabc("why", run.folder, "Flange")
    assert "Flange takes 11 h" in output
    assert "Shaft (3 h)" in output
    assert "It waits at Lathe (3 h)." in output
    assert "Failures" not in output
    assert "due Thu 6 May, so it is on time" in output
    assert "did you mean 'Flange'" in support.mabc("why", run.folder, "Flang", status=2)


def test_failures_are_counted_by_the_mean_work_that_is_left():
    run = first_plan(read_instance(shop_with(), mtbf="10 h", mttr="2 h"))
    assert (run.why("Shaft").failures, run.why("Shaft").repairs) == pytest.approx((0.9, 1.8))
    assert "meet 0.9 on average, which take 1 h 48 min to repair" in support.mabc("why", run.folder, "Shaft")
    assert replanned(run, "2027-05-03T20:00").why("Shaft").failures == pytest.approx(0.2)


@pytest.mark.parametrize(("fixture", "is_replan"), [("yard_run", False), ("yard_run", True), ("book_run", False)])
def test_the_parts_add_up_and_the_report_shows_the_same(request, page, fixture, is_replan):
    run = request.getfixturevalue(fixture)
    if is_replan:
        run = replanned(run, "2027-03-03T09:10", objectives="makespan,tardiness")
    open_report(page, run)
    for job, end in zip(run.instance.job_names, run.jobs()["planned_end"].to_pylist(), strict=True):
        why = run.why(job)
        assert why.until == end
        assert sum(why.parts.values()) == pytest.approx(end - why.since)
        assert sum(why.behind.values()) == pytest.approx(why.parts["machine"])
        assert is_replan or not why.parts["held"]
        page.fill("#find", job)
        shown = {
            row.get_attribute("data-part"): float(row.get_attribute("data-time"))
            for row in page.locator("#parts tbody tr").all()
        }
        assert shown == pytest.approx({name: time for name, time in why.parts.items() if time})
        assert page.text_content("#remarks") == " ".join(remarks(run.instance, why))
    assert page.errors == []
