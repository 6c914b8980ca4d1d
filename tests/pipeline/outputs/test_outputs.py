"""What a planner takes away: the report, simulations and exports."""

import csv
import re
from pathlib import Path

import openpyxl
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import expect

from mabc_core.model.instance import Instance, Job, Operation
from pipeline import solve
from pipeline.generate import generate
from pipeline.outputs.export import export
from tests.support import free_port, mabc, record_of, start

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


def open_report(page, result):
    page.requests = []
    page.on("request", lambda request: page.requests.append(request.url))
    page.goto((result.folder / "report.html").absolute().as_uri())
    page.wait_for_selector(f"body[data-shown='{result.recommended}']")


def numbers(text):
    return [float(part.replace(",", "")) for part in re.findall(r"\d[\d,]*\.?\d*", text)]


def test_the_report_shows_the_chosen_schedule(page, shipyard_run):
    open_report(page, shipyard_run)
    expect(page.locator("#why")).to_contain_text(f"Solution {shipyard_run.recommended} is recommended")
    expect(page.locator("#risk")).to_contain_text("True worst case")
    assert page.locator("#front [data-solution]").count() == shipyard_run.front.num_rows
    assert page.locator("#curves polyline").count() == 2 * 3
    chart = page.locator("#gantt").screenshot()

    last = shipyard_run.front.num_rows
    page.click(f"#front [data-solution='{last}']")
    page.wait_for_selector(f"body[data-shown='{last}']")
    assert page.locator("#gantt").screenshot() != chart
    for row, job in zip(page.locator("#jobs tbody tr").all(), shipyard_run.jobs(last).to_pylist(), strict=True):
        cells = row.locator("td").all_inner_texts()
        assert numbers(cells[1]) == [job["end_low"], job["end_mode"], job["end_high"]]
        assert list(map(float, cells[4:7])) == pytest.approx([job["early"], job["late"], job["relative"]], abs=0.006)
    loads = [numbers(text)[-1] for text in page.locator("#loads tbody tr").all_inner_texts()]
    assert max(loads) == shipyard_run.front["workload"][last - 1].as_py()

    chart = page.locator("#gantt").screenshot()
    page.click("#zoom-in")
    assert page.locator("#gantt").screenshot() != chart
    page.locator("#gantt").hover(position={"x": 500, "y": 50})
    page.fill("#job-filter", "bilge")
    assert page.locator("#jobs tbody tr").count() == 2
    assert page.errors == [] and all(url.startswith(("file:", "data:", "blob:")) for url in page.requests)


def test_priorities_move_the_recommendation(page, shipyard_run):
    open_report(page, shipyard_run)
    page.fill("#priority-makespan", "0")
    page.fill("#priority-workload", "0")
    best = max(shipyard_run.front.to_pylist(), key=lambda row: row["agreement"])["solution"]
    expect(page.locator("#why")).to_contain_text(f"Solution {best} is recommended")
    page.click("#reset")
    expect(page.locator("#gantt-title")).to_have_text(f"Schedule of solution {shipyard_run.recommended}")


def test_a_large_report_stays_small(page):
    result = solve(generate(1000, 10, 50), algorithm="paper", generations=2, population=20, local=True, tracking=False)
    assert (result.folder / "report.html").stat().st_size < 15e6
    open_report(page, result)
    expect(page.locator("#job-count")).to_have_text("The first 200 of 1,000")
    assert page.errors == []


def test_names_stay_text_in_the_report(page, nasty_run):
    open_report(page, nasty_run)
    assert page.evaluate("window.hacked") is None and page.errors == []
    assert page.inner_text("h1") == NASTY[1]
    assert page.locator("#loads td:first-child").all_text_contents() == NASTY


def test_names_stay_text_in_exports_and_the_terminal(nasty_run):
    for ending in ("xlsx", "csv", "svg"):
        export(nasty_run, Path(f"plan.{ending}"))
    book = openpyxl.load_workbook("plan.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert {cell.value for cell in book["Schedule"]["C"][1:]} == set(NASTY)
    with open("plan.csv", encoding="utf-8-sig") as file:
        assert not any(cell.startswith(("=", "@")) for row in csv.reader(file) for cell in row)
    assert "$x_1$" in Path("plan.svg").read_text() and "<script>" not in Path("plan.svg").read_text()
    assert NASTY[3] in mabc("simulate", nasty_run.folder)


def test_exports(shipyard_run):
    for ending, mark in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        export(shipyard_run, Path(f"plan.{ending}"))
        assert Path(f"plan.{ending}").read_bytes().startswith(mark)
    assert "solution 2" in mabc("export", shipyard_run.folder, "plan.xlsx", "--solution", 2)
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["Schedule", "Summary", "Jobs", *shipyard_run.instance.machine_names]
    planned = sorted(
        (row["position"], row["job"], row["step"])
        for row in shipyard_run.schedule(2).to_pylist()
        if row["machine"] == "Welders A"
    )
    assert [row[1:4] for row in book["Welders A"].iter_rows(min_row=2, values_only=True)] == planned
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
    solve("example:shipyard", out="run", algorithm="paper", generations=100, local=True)
    server = start("ui", "--port", free_port())
    address = next(
        match[0] for line in server.stdout if (match := re.search(r"http://\S+", line)) and "runs table" in line
    )
    page.goto(address)
    expect(page.get_by_text("shipyard paper seed=0")).to_be_visible(timeout=60_000)
    expect(page.get_by_text("study tiny")).to_be_visible()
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
