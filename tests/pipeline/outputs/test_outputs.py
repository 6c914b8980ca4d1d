"""What a planner takes away: the report, simulations and exports."""

import csv
import re
from itertools import permutations
from operator import le
from pathlib import Path

import openpyxl
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation
from pipeline import solve
from pipeline.generate import generate
from pipeline.outputs.export import export
from tests.support import QUIETLY, free_port, mabc, record_of, start

NASTY = ["=1+1", "</script><script>window.hacked=1</script>", "$x_1$", "[bold red]x[/]", "@title@ $\\frac{$", "_船体"]


@pytest.fixture(scope="module")
def nasty_run(tmp_path_factory):
    jobs = [
        Job(name, [Operation({index: (1, 2.1, 4), 0: (2, 3, 4)}, name)], due=(0, 0, 3, 5))
        for index, name in enumerate(NASTY)
    ]
    out = tmp_path_factory.mktemp("nasty")
    return solve(
        Instance.build(NASTY[1], NASTY, jobs), out=out, algorithm="paper", generations=5, local=True, tracking=False
    )


def rows_of(sheet):
    header, *rows = sheet.iter_rows(values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def open_report(page, result):
    page.requests = []
    page.on("request", lambda request: page.requests.append(request.url))
    page.goto((result.folder / "report.html").absolute().as_uri())
    page.wait_for_selector(f"body[data-shown='{result.recommended}']")


def offered(page):
    return [int(option.get_attribute("value")) for option in page.locator("#solution option").all()]


def test_the_report_shows_the_chosen_schedule(page, shipyard_run):
    open_report(page, shipyard_run)
    expect(page.locator("#why")).to_contain_text(f"Solution {shipyard_run.recommended} is recommended")
    assert page.locator("#curves polyline").count() == 2 * 3
    chart = page.locator("#gantt").screenshot()

    other = next(number for number in offered(page) if number != shipyard_run.recommended)
    page.select_option("#solution", str(other))
    page.wait_for_selector(f"body[data-shown='{other}']")
    assert page.locator("#gantt").screenshot() != chart
    page.click("#link")
    page.reload()
    page.wait_for_selector(f"body[data-shown='{other}']")
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8-sig") as file:
        saved = {(row["job"], row["machine"], float(row["planned_start"])) for row in csv.DictReader(file)}
    assert saved == {
        (row["job"], row["machine"], row["planned_start"]) for row in shipyard_run.schedule(other).to_pylist()
    }

    chart = page.locator("#gantt").screenshot()
    page.click("#zoom-in")
    assert page.locator("#gantt").screenshot() != chart
    page.locator("#gantt").hover(position={"x": 500, "y": 50})
    page.fill("#job-filter", "bilge")
    assert page.locator("#jobs tbody tr").count() == 2
    assert page.errors == []
    assert all(url.startswith(("file:", "data:", "blob:")) for url in page.requests)


def test_no_offered_schedule_looks_dominated(page, shipyard_run):
    open_report(page, shipyard_run)
    rows = [shipyard_run.front.to_pylist()[number - 1] for number in offered(page)]
    points = [(row["makespan"], row["workload"], -row["agreement"]) for row in rows]
    assert len(points) > 3
    assert not any(all(map(le, first, second)) for first, second in permutations(points, 2))


def test_priorities_move_the_recommendation(page, shipyard_run):
    open_report(page, shipyard_run)
    page.fill("#priority-makespan", "0")
    page.fill("#priority-workload", "0")
    best = max(shipyard_run.front.to_pylist(), key=lambda row: row["agreement"])["solution"]
    expect(page.locator("#why")).to_contain_text(f"Solution {best} is recommended")
    page.click("#reset")
    page.wait_for_selector(f"body[data-shown='{shipyard_run.recommended}']")


def test_a_dated_report_opens_with_dates_and_fits_a_phone(page, yard_run):
    page.set_viewport_size({"width": 390, "height": 800})
    open_report(page, yard_run)
    expect(page.locator("#outlook")).to_contain_text("Mar")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.errors == []


def test_a_crisp_report_with_one_objective_offers_no_choices(page):
    Path("shop.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    open_report(page, solve("shop.txt", objectives="makespan", algorithm="paper", generations=1, **QUIETLY))
    assert not page.locator("#front").is_visible()
    assert not page.locator("#priorities").is_visible()
    assert "replays" not in page.inner_text("body")
    assert page.errors == []


def test_a_large_report_stays_small(page):
    result = solve(generate(1000, 10, 50), algorithm="paper", generations=1, population=4, local=True, tracking=False)
    assert (result.folder / "report.html").stat().st_size < 15e6
    open_report(page, result)
    expect(page.locator("#job-count")).to_have_text("The first 200 of 1,000")
    assert page.errors == []


def test_names_stay_text_in_the_report(page, nasty_run):
    open_report(page, nasty_run)
    assert page.evaluate("window.hacked") is None
    assert page.errors == []
    assert page.inner_text("h1") == NASTY[1]
    assert page.locator("#loads td:first-child").all_text_contents() == NASTY


def test_names_stay_text_in_exports_and_the_terminal(nasty_run):
    for ending in ("xlsx", "csv", "svg"):
        export(nasty_run, Path(f"plan.{ending}"))
    book = openpyxl.load_workbook("plan.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert {row["Job"] for row in rows_of(book["Schedule"])} == set(NASTY)
    with open("plan.csv", encoding="utf-8-sig") as file:
        assert not any(cell.startswith(("=", "@")) for row in csv.reader(file) for cell in row)
    assert "$x_1$" in Path("plan.svg").read_text()
    assert "<script>" not in Path("plan.svg").read_text()
    assert NASTY[3] in mabc("simulate", nasty_run.folder)


def test_exports(shipyard_run):
    for ending, mark in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        export(shipyard_run, Path(f"plan.{ending}"))
        assert Path(f"plan.{ending}").read_bytes().startswith(mark)
    assert "solution 2" in mabc("export", shipyard_run.folder, "plan.xlsx", "--solution", 2)
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["Summary", "Schedule", "Jobs", *shipyard_run.instance.machine_names, "Progress"]
    planned = sorted(
        (row["planned_start"], row["job"], row["label"])
        for row in shipyard_run.schedule(2).to_pylist()
        if row["machine"] == "Welders A"
    )
    assert [(row["Start"], row["Job"], str(row["Step"])) for row in rows_of(book["Welders A"])] == planned
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 0 for sheet in book)
    assert "the front has solutions 1 to" in mabc("export", shipyard_run.folder, "plan.csv", "--solution", 0, status=2)


def test_simulation_covers_every_solution_and_is_seeded(run_copy):
    assert mabc("simulate", run_copy) == mabc("simulate", run_copy)
    front, simulated = (pq.read_table(run_copy / name).to_pylist() for name in ("front.parquet", "simulation.parquet"))
    for row, risk in zip(front, simulated, strict=True):
        assert (
            row["makespan_low"]
            <= risk["makespan_median"]
            < risk["makespan_p90"]
            < risk["makespan_worst"]
            >= row["makespan_high"]
        )
    assert pq.read_table(run_copy / "simulation_jobs.parquet").num_rows == 6 * len(front)


def test_the_mlflow_ui_shows_runs_charts_reports_and_nested_trials(page):
    Path("tiny.toml").write_text(
        "instances = ['example:shipyard']\nreplicates = 1\nconfirm = false\n"
        + "[run]\nalgorithm = 'paper'\n"
        + "[factors]\ngenerations = [1, 5]"
    )
    mabc("study", "tiny.toml", "--local")
    solve("example:shipyard", out="run", algorithm="paper", generations=10, local=True)
    server = start("ui", "--port", free_port())
    address = next(
        match[0] for line in server.stdout if (match := re.search(r"http://\S+", line)) and "runs table" in line
    )
    page.set_viewport_size({"width": 2200, "height": 900})
    page.goto(address)
    expect(page.get_by_text("shipyard paper seed=0")).to_be_visible(timeout=60_000)
    expect(page.get_by_text("study tiny")).to_be_visible()
    for column in ("instance", "algorithm", "seed", "makespan", "hypervolume", "response", "verdict"):
        expect(page.get_by_role("columnheader", name=column).first).to_be_attached()
    expect(page.locator(".ag-row", has_text="no effect shown")).to_be_visible()
    search = page.get_by_test_id("search-box")
    search.fill("")
    search.press("Enter")
    page.locator(".ag-row", has_text="study tiny").get_by_role("button").first.click()
    expect(page.get_by_text("5 #1 shipyard (generations)")).to_be_visible()

    run_page = f"{address.partition('?')[0]}/{record_of('run')['mlflow_run_id']}"
    page.goto(f"{run_page}/model-metrics")
    page.locator(".js-plotly-plot").first.wait_for()
    page.goto(f"{run_page}/artifacts/gantt.png")
    page.locator("img[src^='blob:']").first.wait_for()
    page.get_by_text("report.html").first.click()
    expect(page.frame_locator("iframe").first.locator("#jobs")).to_contain_text("Keel", timeout=60_000)
    server.terminate()
    assert server.wait(30) == 0
