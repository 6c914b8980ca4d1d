"""What a default run of a shop with people hands out."""

import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

import mabc
from tests.pipeline.outputs.test_outputs import open_report, rows_of
from tests.pipeline.test_verifier import tamper
from tests.support import QUIETLY

SETTINGS = {**QUIETLY, "islands": 2, "seed": 3, "migration_interval": 1, "tuning.late_bee_work": 20_000}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return mabc.solve("example:fabrication", generations=3, out=tmp_path_factory.mktemp("people"), **SETTINGS)


def test_one_seed_gives_one_front_on_ray_on_threads_and_after_a_resume(run, without_pictures):
    resumed = mabc.resume(mabc.solve("example:fabrication", generations=1, **SETTINGS).folder, generations=3)
    on_ray = mabc.solve("example:fabrication", generations=3, **{**SETTINGS, "local": False})
    assert run.front.equals(resumed.front)
    assert run.front.equals(on_ray.front)
    assert mabc.verify(on_ray.folder) == []


def test_each_person_has_a_work_list_and_a_load(run):
    book = openpyxl.load_workbook(run.export("plan.xlsx"))
    duties = run.assignments().to_pylist()
    for name in {duty["resource"] for duty in duties}:
        own = sorted((duty for duty in duties if duty["resource"] == name), key=lambda duty: duty["position"])
        assert [(row["Job"], row["Start"]) for row in rows_of(book[name])] == [
            (duty["job"], duty["planned_start_at"]) for duty in own
        ]
    assert {row["Duty"] for row in rows_of(book["Setter"])} == {"set up"}
    loads = rows_of(book["Load by day"])
    assert loads[2]["Welder 2"] is None
    assert 0 < loads[0]["Setter"] <= 1


def test_the_report_has_their_rows_and_explains_as_why_does(run, page):
    open_report(page, run)
    expect(page.locator("#daily-loads")).to_contain_text("Welder 3")
    for job in run.instance.job_names:
        why = run.why(job)
        page.fill("#find", job)
        page.dispatch_event("#find", "change")
        expect(page.locator("#explanation-title")).to_contain_text(job)
        shown = {
            row.get_attribute("data-part"): float(row.get_attribute("data-time"))
            for row in page.locator("#parts tbody tr").all()
        }
        assert shown == pytest.approx({part: time for part, time in why.parts.items() if time})
        assert sum(why.parts.values()) == pytest.approx(why.until - why.since)
        assert why.parts["trips"] > 0
    assert not page.errors


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows.pop(), "positions|needs, but serves"),
        (lambda rows: [row.update(resource="Nobody") for row in rows if row["resource"] == "Crane"], "no resource"),
        (
            lambda rows: [
                row.update(need=3 - row["need"]) for row in rows if row["job"] == "Keel" and row["step"] == 4
            ],
            "cannot serve",
        ),
        (lambda rows: rows[0].update(planned_end=1.0), "planned_end is 1.0"),
    ],
)
def test_the_verifier_notices_wrong_assignments(run, change, cause):
    folder = shutil.copytree(run.folder, Path("copy"))
    tamper(folder, "assignments.parquet", change)
    assert re.search(cause, "\n".join(mabc.verify(folder)))
