import csv
import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import mabc
from pipeline.formats.json_writing import to_json
from tests import support
from tests.support import QUIETLY, ROOT, mlflow_client, record_of

pytestmark = pytest.mark.usefixtures("without_pictures")
BRIEFLY = {"generations": 1, "population": 2, **QUIETLY}
TUESDAY = "2027-03-02T09:00"


def by_step(result, solution=None):
    return {(row["job"], row["label"]): row for row in result.schedule(solution).to_pylist()}


def calmest(result):
    assert mabc.verify(result.folder) == []
    return min(result.front.to_pylist(), key=lambda row: row["changes"])


def planned(rows):
    return {key: (row["machine"], row["planned_start"], row["planned_end"]) for key, row in rows.items()}


def edited(result, change):
    document = json.loads(to_json(result.instance))
    change(document)
    return document


def running_at(result, hour):
    return [row for row in result.schedule().to_pylist() if row["planned_start"] < hour < row["planned_end"]]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """Saw: A 10 (0 to 4), then B 10 (4 to 7). Drill: A 20 (4 to 6), A 30 (6 to 8)."""
    model = mabc.Model("small")
    saw = model.add_machine("Saw")
    drill = model.add_machine("Drill")
    first = model.add_job("A")
    second = model.add_job("B")
    for label, times in (("10", {saw: (3, 4, 6)}), ("20", {drill: 2}), ("30", {drill: 2})):
        model.add_operation(first, times, label=label)
    model.add_operation(second, {saw: 3, drill: 9}, label="10")
    return model.solve(
        out=tmp_path_factory.mktemp("small"), algorithm="paper", objectives="makespan", generations=3, **QUIETLY
    )


def replan_small(small, at, *rows, **options):
    return mabc.replan(small, at, progress=list(rows) or None, algorithm="paper", **BRIEFLY, **options)


@pytest.mark.parametrize("freeze", [0, "6 h"])
def test_an_undisturbed_plan_is_offered_unchanged_at_any_instant(yard_run, freeze):
    rows = yard_run.schedule().to_pylist()
    changing = next(row for row in rows if row["setup_mode"] and row["planned_start"] > 30)
    edges = [rows[9]["planned_start"], rows[9]["planned_end"], changing["planned_start"] - 0.25]
    for at in (0, 27.3, "2027-03-06T12:10", *edges, 200, 900):
        result = mabc.replan(yard_run, at, freeze=freeze, **BRIEFLY)
        best = calmest(result)
        assert best["changes"] == 0
        assert planned(by_step(result, best["solution"])) == planned(by_step(yard_run))


def test_a_week_that_goes_wrong(yard_run):
    broken = next(row for row in running_at(yard_run, 27) if row["machine"] != "Laser cutter")
    gone = next(
        name for name in ("Hall 2", "Hall 1") if all(row["machine"] != name for row in running_at(yard_run, 27))
    )

    def change(shop):
        next(each for each in shop["machines"] if each["name"] == broken["machine"])["down"] = [
            [TUESDAY, "2027-03-03T09:00"]
        ]
        shop["machines"] = [*(each for each in shop["machines"] if each["name"] != gone), {"name": "Hired saw"}]
        shop["jobs"] = [job for job in shop["jobs"] if job["name"] != "Mast"]
        for step in (step for job in shop["jobs"] for step in job["operations"]):
            step["times"].pop(gone, None)
        shop["jobs"].append(
            {"name": "Rush", "due": "2027-03-03", "weight": 9, "operations": [{"times": {"Hired saw": 2, "Press": 3}}]}
        )

    before = shutil.copytree(yard_run.folder, "before")
    result = mabc.replan(before, TUESDAY, instance=edited(yard_run, change), freeze="3 h", out="tuesday", **BRIEFLY)
    shutil.rmtree(before)
    assert result.record["config"]["objectives"] == ["makespan", "changes", "lateness"]
    assert calmest(result)
    old = by_step(yard_run)
    for solution in result.front["solution"].to_pylist():
        new = by_step(result, solution)
        assert ("Rush", "1") in new
        assert ("Mast", "10") not in new
        for key, row in new.items():
            if row["state"] == "done":
                assert planned({0: row}) == planned({0: old[key]})
            elif row["state"] == "running":
                assert (row["machine"], row["planned_start"]) == (old[key]["machine"], old[key]["planned_start"])
            else:
                assert row["planned_start"] >= 27
                assert row["machine"] != gone
                assert row["state"] == "planned" or (row["machine"], row["position"]) == (
                    old[key]["machine"],
                    old[key]["position"],
                )
        assert new[broken["job"], broken["label"]]["planned_end"] > 51, "it resumes after the downtime"

    assert result.simulate(draws=200).summary["makespan_median"][0].as_py() > 51
    assert mabc.resume("tuesday", generations=2).record["evaluations"] > result.record["evaluations"]
    tuesday = mabc.Result("tuesday")
    wednesday = mabc.replan(tuesday, "2027-03-03T07:00", **BRIEFLY)
    assert planned(by_step(wednesday, calmest(wednesday)["solution"])) == planned(by_step(tuesday))
    changes = list(openpyxl.load_workbook(tuesday.export("plan.xlsx"))["Changes"].values)
    kinds = [row[2] for row in changes[1:]]
    moved = tuesday.front["changes"][tuesday.recommended - 1].as_py()
    assert sum(kind.startswith("another") for kind in kinds) == moved
    assert {"new job", "cancelled"} <= set(kinds)
    with pytest.raises(mabc.InputError, match="before this plan begins"):
        mabc.replan(tuesday, 3, **BRIEFLY)


def test_the_searchs_count_of_changes_is_the_exact_one(yard_run):
    def rush(shop):
        shop["jobs"].append(
            {"name": "Rush", "due": 40, "operations": [{"times": {"Press": 9}}, {"times": {"Welders A": 9}}]}
        )

    result = mabc.replan(yard_run, TUESDAY, instance=edited(yard_run, rush), freeze=2, **{**BRIEFLY, "generations": 3})
    stored = np.load(result.folder / "checkpoint.npz")["0.archive_scores"][:, 1:]
    assert calmest(result)["changes"] == 0
    assert result.front.num_rows > 1
    # On new weeks, some of the archive turn out to be dominated.
    assert set(result.front["changes"].to_pylist()) <= set(stored.min(axis=1).tolist())


def test_reports_count_for_more_than_the_plan(small):
    rows = by_step(replan_small(small, 5, {"job": "A", "step": 10, "started": 1, "remaining": (1, 2, 4)}))
    assert [rows["A", "10"][column] for column in ("state", "planned_start", "end_low", "end_high")] == [
        "running",
        1,
        6,
        9,
    ]
    assert rows["A", "20"]["state"] == rows["B", "10"]["state"] == "planned", "what was to follow it cannot have begun"

    rows = by_step(
        replan_small(
            small,
            6,
            {"job": "A", "step": 10, "started": 0, "ended": 5},
            {"job": "B", "step": 10, "status": "not started"},
        )
    )
    assert [rows["A", "20"][column] for column in ("state", "planned_start", "planned_end")] == ["running", 5, 7]
    assert rows["B", "10"]["state"] == "planned"
    assert rows["B", "10"]["planned_start"] >= 6


@pytest.mark.parametrize(
    ("at", "rows", "cause"),
    [
        (
            5,
            ["A,20,,4,", "A,30,,4.5,5"],
            "row 3 and row 2: job 'A', step 30 has started, but job 'A', step 20, .* is still running",
        ),
        (3, ["A,30,,1,2"], "row 2: .*step 20, which it follows, has not started"),
        (9, ["A,20,,6,8", "A,30,,4,6"], "row 3 and row 2: .*before job 'A', step 20 ended"),
        (3, ["A,10,Saw,0,", "B,10,Saw,1,"], "row 2 and row 3: .*both running on machine 'Saw'"),
        (3, ["A,10,Lathe,0,"], "row 2: unknown machine 'Lathe'"),
        (3, ["A,10,Drill,0,"], "row 2: .*cannot run on machine 'Drill'"),
        (3, ["A,15,,0,"], "row 2: job 'A' has no step 15; its steps are 10, 20, 30"),
        (3, ["A,10,,0,4"], "row 2: .*after --at"),
        (3, ["A,10,,2,1"], "row 2, column E .*ended before it started"),
        (3, ["A,10,,0,", "A,10,,1,"], "row 3: .*also in row 2"),
    ],
)
def test_a_contradiction_is_refused_with_its_row(small, at, rows, cause):
    Path("floor.csv").write_text("\n".join(["job,step,machine,started,ended", *rows]))
    with pytest.raises(mabc.InputError, match=f"(?s)floor.csv: .*{cause}"):
        mabc.replan(small, at, progress="floor.csv", out="new", **BRIEFLY)
    assert not Path("new").exists()


def test_a_machine_that_is_gone_keeps_its_done_work_but_can_run_none(small):
    def without_saw(shop):
        del shop["machines"][0], shop["jobs"][1]["operations"][0]["times"]["Saw"]
        shop["jobs"][0]["operations"][0]["times"] = {"Drill": 5}

    with pytest.raises(mabc.InputError, match="row 2: .*running on machine 'Saw', which the shop no longer has"):
        replan_small(small, 3, {"job": "A", "step": 10, "started": 0}, instance=edited(small, without_saw))
    result = replan_small(small, 4, instance=edited(small, without_saw))
    rows = by_step(result, calmest(result)["solution"])
    assert (rows["A", "10"]["machine"], rows["B", "10"]["machine"], calmest(result)["changes"]) == ("Saw", "Drill", 1)


def test_only_the_changeover_that_was_planned_has_been_under_way():
    model = mabc.Model()
    saw = model.add_machine("Saw", family="a", setups={"*": {"*": 4}})
    model.add_operation(model.add_job("B", family="b"), {saw: 1})
    first = model.solve(algorithm="paper", objectives="makespan", **BRIEFLY)
    assert by_step(replan_small(first, 3))["B", "1"]["planned_start"] == 4
    recoloured = edited(first, lambda shop: shop["jobs"][0].update(name="C", family="c"))
    result = replan_small(first, 3, instance=recoloured)
    assert by_step(result)["C", "1"]["planned_start"] == 7
    assert mabc.verify(result.folder) == []


def test_the_command_takes_the_table_that_export_writes_and_names_its_parent():
    support.mabc("solve", "example:yard", "--out", "monday", "--local", "--generations", 1, "--islands", 1)
    support.mabc("export", "monday", "progress.csv")
    with open("progress.csv") as file:
        rows = list(csv.DictReader(file))
    late = next(row for row in rows if row["planned_start"] < TUESDAY < row["planned_end"])
    late["remaining"] = "7 h"
    with open("progress.csv", "w") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    output = support.mabc(
        "replan",
        "monday",
        "--at",
        TUESDAY,
        "--progress",
        "progress.csv",
        "--freeze",
        "2h",
        "--out",
        "tuesday",
        "--local",
        "--generations",
        1,
    )
    assert "At Tue 2 Mar, 09:00" in output
    assert "Verified" in support.mabc("verify", "tuesday")
    assert {"job": late["job"], "remaining": [7, 7, 7]}.items() <= next(
        row
        for row in record_of("tuesday", "replan.json")["started"]
        if row["job"] == late["job"] and "remaining" in row
    ).items()
    tags = mlflow_client().get_run(record_of("tuesday")["mlflow_run_id"]).data.tags
    assert tags["mlflow.parentRunId"] == record_of("monday")["mlflow_run_id"]


@pytest.mark.parametrize("algorithm", ["mabc", "abc"])
def test_a_warm_start_is_never_worse_however_short(yard_run, algorithm):
    """With the same seed, both runs report the lateness of the same weeks."""
    result = mabc.solve("example:yard", start_from=yard_run, algorithm=algorithm, time_limit=0.001, **QUIETLY)
    values = [
        np.column_stack([run.front["makespan"], run.front["lateness"], np.negative(run.front["agreement"])])
        for run in (yard_run, result)
    ]
    assert mabc.verify(result.folder) == []
    assert (values[1][None] <= values[0][:, None]).all(axis=2).any(axis=1).all()


def test_a_version_1_run_can_be_exported_and_replanned():
    old = mabc.Result(shutil.copytree(ROOT / "tests/data/run-v1", "old"))
    with old.export("plan.csv").open() as file:
        ends = {(row["job"], row["label"]): float(row["planned_end"]) for row in csv.DictReader(file)}
    result = mabc.replan(old, max(ends.values()) / 2, algorithm="paper", **BRIEFLY)
    assert {key: row["planned_end"] for key, row in by_step(result, calmest(result)["solution"]).items()} == ends


def test_changes_need_an_old_plan():
    with pytest.raises(mabc.InputError, match="need mabc replan"):
        mabc.solve("example:shipyard", objectives="makespan,changes")
