"""The pages as a foreman reads them."""

import datetime
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect

import mabc
from tests.pipeline.outputs.test_outputs import open_report, rows_of
from tests.pipeline.run.replanning.support import QUICKLY, first_plan, shop_with


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return first_plan(shop_with(), tmp_path_factory.mktemp("pages"))


def test_a_days_name_stands_over_its_work_whether_closed_time_is_folded_or_not(page, run):
    open_report(page, run)
    nights = []
    for is_folded in (True, False):
        page.set_checked("#fold", is_folded)
        days = page.evaluate("gantt.marks.above.map(([x, text]) => [text, dayText(instantAt(gantt.placeAt(x)))])")
        assert days == [["Mon 3 May"] * 2, ["Tue 4 May"] * 2]
        nights.append(page.evaluate("(placeOf(24) - placeOf(16)) / (gantt.to - gantt.from)"))
    assert nights[0] < 0.02
    assert nights[1] > 0.2
    assert page.errors == []


def test_the_picture_names_its_days_between_their_midnights(run):
    (top,) = run.plot_gantt().axes[0].child_axes
    assert [label.get_text() for label in top.get_xticklabels()] == ["Mon 3 May", "Tue 4 May"]
    assert 7 < top.get_xticks()[0] < 9
    assert 20 < top.get_xticks()[1] < 22


def test_an_order_is_found_by_a_part_of_its_name_and_late_ones_are_marked(page, run):
    open_report(page, run)
    assert page.evaluate("state.schedule.late") == [True, False]
    page.fill("#find", "fla")
    expect(page.locator("#explanation-title")).to_contain_text("Flange takes 11 h")
    page.fill("#find", "")
    expect(page.locator("#explanation")).to_be_hidden()


def test_loads_are_shares_of_each_days_open_hours(page, run):
    open_report(page, run)
    assert page.locator("#daily-loads tbody tr").first.locator("td").all_text_contents() == ["Lathe", "56%", "0%"]
    monday, tuesday = rows_of(openpyxl.load_workbook(run.export("plan.xlsx"))["Load by day"])
    assert (monday["Lathe"], monday["Mill"], tuesday["Grinder"]) == (9 / 16, 6 / 16, 2 / 16)


def test_a_due_day_is_shown_as_that_day(page, run):
    open_report(page, run)
    expect(page.locator("#jobs")).to_contain_text("Thu 6 May")
    book = openpyxl.load_workbook(run.export("plan.xlsx"))
    due = next(row for row in rows_of(book["Jobs"]) if row["Job"] == "Flange")["Due"]
    assert due == datetime.datetime(2027, 5, 6)
    assert "<td>Thu 6 May</td>" in run._repr_html_()


def test_the_summarys_long_lines_get_room(run):
    sheet = openpyxl.load_workbook(run.export("plan.xlsx"))["Summary"]
    long = [cell.row for cell in sheet["A"] if len(cell.value or "") > sheet.column_dimensions["A"].width]
    assert long
    assert all(sheet.row_dimensions[row].height > 30 for row in long)


def test_a_phone_shows_lateness_without_scrolling(page, yard_run):
    page.set_viewport_size({"width": 360, "height": 800})
    open_report(page, yard_run)
    for title in ("Against the due date", "On time"):
        box = page.locator("#jobs th", has_text=title).bounding_box()
        assert box["x"] + box["width"] <= 360


def test_solve_takes_the_reading_options_and_shows_itself_as_text_in_a_notebook():
    Path("shop.csv").write_text("job,step,machine,Effort,due\n<b>A</b>,1,Saw,2,4/5/27")
    options = {"columns": {"time": "Effort"}, "start": "2027-05-03", "unit": "hours", "dates": "dmy"}
    html = mabc.solve("shop.csv", objectives="makespan", **options, **QUICKLY)._repr_html_()
    assert "&lt;b&gt;A&lt;/b&gt;" in html
    assert "Tue 4 May" in html
    assert "data:image/png" in html
