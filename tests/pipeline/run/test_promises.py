"""What a default run on a shop with dates says, against weeks that it never saw."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect

import mabc
from mabc_core.model.simulation import simulate
from pipeline.folder.plans import read_plan
from pipeline.outputs.wording import when
from tests import support
from tests.pipeline.outputs.test_outputs import open_report, rows_of
from tests.pipeline.test_verifier import tamper
from tests.support import QUIETLY


@pytest.fixture(scope="module")
def tight_run(tmp_path_factory):
    """The yard, with due dates that it cannot all keep."""
    yard = mabc.read_instance("example:yard")
    settings = {**QUIETLY, "generations": 2, "out": tmp_path_factory.mktemp("tight")}
    return mabc.solve(replace(yard, due=np.floor(0.7 * yard.due)), **settings)


@pytest.fixture(scope="module")
def new_weeks(tight_run):
    return simulate(tight_run.timetabler, read_plan(tight_run, None).as_solution(tight_run.timetabler), 20_000, 99)


def promised(run):
    return pq.read_table(run.folder / "simulation_jobs.parquet").to_pylist()


def test_lateness_is_the_default_and_leads_the_recommendation(tight_run, shipyard_run):
    assert tight_run.record["config"]["objectives"] == ["makespan", "agreement", "lateness"]
    assert tight_run.record["strategy"] == "drawn-weeks"
    assert mabc.verify(tight_run.folder) == []
    rows = tight_run.front.to_pylist()
    best = min(rows, key=lambda row: row["lateness"])
    assert rows[tight_run.recommended - 1]["lateness"] <= 1.02 * best["lateness"] + best["lateness_error"]
    assert shipyard_run.front["lateness"].null_count == shipyard_run.front.num_rows


def test_the_reported_lateness_is_what_new_weeks_bring(tight_run):
    for row in tight_run.front.to_pylist()[::4]:
        simulated = tight_run.simulate(row["solution"], draws=8000, seed=7).summary["tardiness_mean"][0].as_py()
        assert abs(row["lateness"] - simulated) <= 4 * row["lateness_error"] < 0.25 * simulated


def test_promises_are_kept_as_often_as_they_say(tight_run, new_weeks):
    for column, share in (("end_median", 0.5), ("end_p90", 0.9)):
        kept = (new_weeks.job_ends <= [row[column] for row in promised(tight_run)]).mean(axis=0)
        assert kept == pytest.approx(share, abs=0.02)


def test_on_time_means_not_late(tight_run, new_weeks):
    on_time = np.array([row["on_time"] for row in promised(tight_run)], float)
    is_due = tight_run.instance.has_window
    kept = (new_weeks.job_ends <= tight_run.instance.due[:, 2]).mean(axis=0)
    assert on_time[is_due] == pytest.approx(kept[is_due], abs=0.02)


def test_the_report_the_workbook_and_the_pdf_promise_the_same(tight_run, page):
    jobs = {row["job"]: row for row in promised(tight_run)}
    open_report(page, tight_run)
    expect(page.locator("#outlook")).to_contain_text("no machine breaks down")
    book = openpyxl.load_workbook(tight_run.export("plan.xlsx"))
    for row in rows_of(book["Jobs"]):
        name = row["Job"]
        for title, column in (("Median end", "end_median"), ("9 in 10 end by", "end_p90")):
            date = when(tight_run.instance, jobs[name][column])
            assert f"{row[title]:%H:%M}" in date
            expect(page.locator("#jobs tr", has=page.locator(f"td[title^='{name},']"))).to_contain_text(date)
    if shutil.which("pdftotext"):
        text = subprocess.check_output(["pdftotext", tight_run.export("plan.pdf"), "-"], text=True)
        assert text.splitlines()[0] == tight_run.record["outlook"][0]


@pytest.mark.parametrize("factor", [0.5, 1.6])
def test_the_verifier_notices_a_wrong_lateness(tight_run, factor):
    folder = shutil.copytree(tight_run.folder, Path("copy"))
    place = tight_run.recommended - 1
    tamper(folder, "front.parquet", lambda rows: rows[place].update(lateness=factor * rows[place]["lateness"]))
    assert "new draws give" in "\n".join(mabc.verify(folder))


def test_one_seed_gives_one_front_on_ray_on_threads_and_after_a_resume(without_pictures):
    settings = {**QUIETLY, "islands": 2, "seed": 3, "migration_interval": 1, "tuning.late_bee_work": 20_000}
    on_threads = mabc.solve("example:yard", generations=3, **settings)
    resumed = mabc.resume(mabc.solve("example:yard", generations=1, **settings).folder, generations=3)
    flags = ["--islands", 2, "--seed", 3, "--set", "migration_interval=1", "--set", "tuning.late_bee_work=20000"]
    output = support.mabc("solve", "example:yard", "--generations", 3, "--out", "ray", *flags)
    assert on_threads.front.equals(resumed.front)
    assert on_threads.front.equals(mabc.Result("ray").front)
    assert mabc.verify("ray") == []
    assert "9 in 10 end by" in output
    assert all(name in output for name in on_threads.instance.job_names)
    (logged,) = support.mlflow_runs(support.mlflow_client())
    assert logged.data.metrics["lateness"] == on_threads.record["best"]["lateness"]
