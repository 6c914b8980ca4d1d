import datetime
from pathlib import Path

import pytest

import mabc
from pipeline.formats.dates import Clock
from pipeline.formats.hints import Hints
from pipeline.formats.progress_table import read_progress
from pipeline.formats.values import step_key
from tests.pipeline.run.replanning.support import MONDAY, QUICKLY, first_plan, part, replanned, said, shop_with, steps
from tests.support import SHARED, needs_shared

pytestmark = pytest.mark.usefixtures("without_pictures")


@pytest.fixture(scope="module")
def monday(tmp_path_factory):
    def choice(shop):
        part(shop, "jobs", "Flange")["due"] = f"{MONDAY}14:00"
        part(shop, "jobs", "Flange")["weight"] = 9

    return first_plan(shop_with(choice), tmp_path_factory.mktemp("choice"))


def table(text):
    Path("floor.csv").write_text(text)
    return "floor.csv"


def states(result):
    return {name: state for name, (state, *_) in steps(result).items()}


def test_cells_that_have_lost_their_format_still_read():
    clock = Clock(datetime.datetime(2027, 3, 1, 6), "hours")
    (report,) = read_progress(table("job,step,started,ended\nA,10.0,46447.25,46447.5"), clock, Hints(), []).reports
    assert (step_key(report.step), report.started, report.ended) == ("10", 0, 6)


def test_a_blank_row_went_as_planned_beside_filled_ones(monday):
    blank = "".join(f"{name.replace(' ', ',')},,\n" for name in steps(monday) if name != "Flange 10")
    progress = table(f"job,step,started,ended\nFlange,10,{MONDAY}08:00,{MONDAY}12:00\n{blank}")
    assert states(replanned(monday, f"{MONDAY}18:00", progress=progress)) == states(replanned(monday, f"{MONDAY}18:00"))


@pytest.mark.parametrize(
    "header", ["Start,End,Actual start,Actual end", "Beginn,Ende,Ist-Start,Ist-Ende", "Start,End,Actual start,Shift"]
)
def test_actual_times_beat_planned_ones_which_are_named_as_ignored(monday, header):
    progress = table(f"Job,Step,{header}\nFlange,10,{MONDAY}08:00,{MONDAY}10:00,{MONDAY}08:30,")
    result = replanned(monday, f"{MONDAY}11:00", progress=progress)
    assert steps(result)["Flange 10"] == ("running", "Lathe", "Mon 08:30", "Mon 12:30")
    assert "Columns ignored in the progress table: '{}', '{}'".format(*header.split(",")) in said(result)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("job,step,started,Actual start\nFlange,10,2,3", "means the same as column 'started'; choose with --column"),
        ("job,step,ended\nFlange,10,x", r"row 2, column C \(ended\)"),
        ("job,step,status\nFlange,10,soon", "not one of as planned, not started, set up, running, stopped, done"),
        ("job,step,status,started\nFlange,10,set up,2", "the times say that it is running"),
    ],
)
def test_doubtful_tables_are_refused(monday, text, cause):
    with pytest.raises(mabc.InputError, match=cause):
        replanned(monday, f"{MONDAY}11:00", progress=table(text))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_an_exported_table_knows_its_run_and_its_solution(monday, ending):
    other = next(number for number in monday.front["solution"].to_pylist() if number != monday.recommended)
    now = f"{MONDAY}10:00"
    progress = monday.export(f"floor.{ending}", other, progress=True)
    assert states(replanned(monday, now, progress=progress)) == states(replanned(monday, now, solution=other))
    assert states(replanned(monday, now, progress=progress)) != states(replanned(monday, now))
    with pytest.raises(mabc.InputError, match=f"table of solution {other}, but --solution says"):
        replanned(monday, now, progress=progress, solution=monday.recommended)
    with pytest.raises(mabc.InputError, match="exported from another run"):
        replanned(first_plan(shop_with()), now, progress=progress)


@needs_shared
@pytest.mark.parametrize(
    ("name", "now", "expected"),
    [
        ("blank-rows", "2027-03-02T07:00", ["done"] * 4 + ["running"]),
        ("columns-dropped", "2027-03-01T10:00", ["planned"] * 4 + ["running"]),
        ("padded-step", "2027-03-01T10:00", ["done", "planned", "planned", "running", "running"]),
    ],
)
def test_the_collected_tables(name, now, expected):
    sheets = SHARED.parent / "cases/sheets"
    run = mabc.solve(sheets / "progress-shop.csv", objectives="makespan", **QUICKLY)
    assert sorted(states(replanned(run, now, progress=sheets / f"progress-{name}.csv")).values()) == expected
