import pytest

from pipeline.outputs.why import PARTS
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
    assert pump.parts == nothing | {"work": 12, "closed": 8, "part": 11}
    assert pump.waits_for == {"Flange": 11}
    output = support.mabc("why", run.folder, "Flange")
    assert "Flange takes 11 h" in output
    assert "Shaft (3 h)" in output
    assert "due Thu 6 May, so it is on time" in output
    assert "did you mean 'Flange'" in support.mabc("why", run.folder, "Flang", status=2)


@pytest.mark.parametrize("is_replan", [False, True])
def test_the_parts_add_up_and_the_report_shows_the_same(yard_run, page, is_replan):
    run = yard_run
    if is_replan:
        run = replanned(yard_run, "2027-03-03T09:10", objectives="makespan,tardiness")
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
    assert page.errors == []
