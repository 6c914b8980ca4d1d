"""Runs for a floor that dispatches."""

import random
import shutil
from dataclasses import replace

import numpy as np
import pytest

import mabc
from mabc_core.model.parts import Failures, Pin, Variation
from pipeline.folder.plans import read_plan
from pipeline.run.carrying import warm_start
from pipeline.run.replanning import Request, prepare
from pipeline.run.setup import Prepared
from pipeline.verifier.dispatched import read_lists
from pipeline.verifier.floor import Floor
from pipeline.verifier.luck import Luck
from pipeline.verifier.shop import ExactShop
from tests import support
from tests.crews import CREW_RULES, crewed_shop
from tests.mabc_core.search.lists.support import BOOK
from tests.pipeline.run.replanning.support import SHOP
from tests.pipeline.test_verifier import tamper
from tests.support import QUIETLY, ruled_shop

pytestmark = pytest.mark.usefixtures("without_pictures")
BRIEFLY = {"generations": 3, "tuning.longest_stint": 16, **QUIETLY}


@pytest.fixture(autouse=True)
def with_fewer_verified_weeks(monkeypatch):
    """The verifier's floor is slow. Every schedule is still checked in full."""
    monkeypatch.setattr("pipeline.verifier.means.WORK", 40_000)


@pytest.mark.parametrize(
    ("shop", "settings", "floor"),
    [
        (SHOP, {}, "keeps-order"),
        (SHOP, {"floor": "Dispatches"}, "dispatches"),
        (BOOK, {}, "dispatches"),
        (BOOK, {"floor": "keeps-order"}, "keeps-order"),
        (BOOK, {"algorithm": "paper"}, "keeps-order"),
        (replace(BOOK, due=BOOK.due * np.nan), {}, "keeps-order"),
    ],
)
def test_a_rough_shop_with_due_dates_dispatches_unless_told_otherwise(shop, settings, floor):
    assert mabc.RunConfig(**settings).resolved(mabc.read_instance(shop)).floor == floor


def test_a_baseline_refuses_it():
    with pytest.raises(mabc.InputError, match="floor: only mabc plans for one that dispatches"):
        mabc.solve(BOOK, algorithm="abc", floor="dispatches", **QUIETLY)


def test_the_lists_beat_the_plain_rule_and_their_own_schedule_kept(book_run):
    figures = book_run.record["other_floors"]
    assert figures["lateness"] < 0.9 * figures["plain_rule"] < 0.9 * figures["other_floor"]
    assert figures["lateness"] == pytest.approx(book_run.front["lateness"][book_run.recommended - 1].as_py())
    assert figures["sentence"] in book_run.record["outlook"]
    assert "So the plain rule" not in figures["sentence"]
    assert book_run.front.num_rows > 1
    assert mabc.verify(book_run.folder) == []


def test_a_kept_plan_is_told_that_dispatching_would_do_better():
    run = mabc.solve(BOOK, floor="keeps-order", generations=1, disable="annealing", **QUIETLY)
    assert "the plain rule is better than this plan. Try --floor dispatches." in run.record["other_floors"]["sentence"]
    with pytest.raises(mabc.InputError, match="have no priorities"):
        run.priorities()


def test_it_says_so_where_no_plan_can_beat_the_plain_rule():
    shop = {"machines": ["Saw"], "jobs": [{"name": "Gate", "due": 9, "operations": [{"times": {"Saw": 10}}]}]}
    run = mabc.solve(shop, step_variation=0.2, **BRIEFLY)
    assert run.record["other_floors"]["sentence"].endswith("So the plain rule is as good as this plan.")


def test_nine_in_ten_dates_are_kept_on_the_verifiers_floor(book_run):
    shop = ExactShop((book_run.folder / "instance.json").read_text(), "componentwise", finer=64)
    lists = read_lists(shop, book_run.folder, book_run.recommended)
    promised = book_run.simulate(draws=1000).jobs["end_p90"].to_numpy()
    lucks = (Luck(shop, random.Random(week), 1) for week in range(100))
    weeks = [Floor(shop, lists, ({}, {}, {}), luck.time, luck.roughen).timing() for luck in lucks]
    ends = np.array([[end / shop.scale for (end,) in week.job_end.values()] for week in weeks])
    assert 0.85 < (ends <= promised).mean() < 0.95
    lateness = np.mean([shop.weighted_lateness(week) for week in weeks])
    assert book_run.front["lateness"][book_run.recommended - 1].as_py() == pytest.approx(lateness, rel=0.15)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rules", [CREW_RULES, ("resources",)])
def test_plans_and_replans_hold_under_every_rule(seed, rules):
    shop = crewed_shop(seed, rules, lengths=(3, 2, 2, 3))
    shop = replace(
        shop, variation=Variation(0.3, 0.4), failures=(Failures(10.0, 3.0), None), pins={4: Pin(not_before=9)}
    )
    run = mabc.solve(shop, **BRIEFLY | {"islands": 1 + seed % 2})
    assert run.priorities().num_rows >= shop.num_operations
    assert mabc.verify(run.folder) == []
    at = float(np.median(run.schedule()["planned_end"]))
    again = mabc.replan(run, at, freeze=2 * (seed // 2), **BRIEFLY)
    assert again.record["config"]["floor"] == "dispatches"
    assert mabc.verify(again.folder) == []


@pytest.mark.parametrize("objectives", ["makespan", "workload,agreement,tardiness", "finish,lateness"])
@pytest.mark.parametrize("unit", [1.0, 0.1])
def test_any_objectives_go_with_it(objectives, unit):
    shop = ruled_shop(1, lengths=(3, 2, 4, 3), machines=3, unit=unit)
    run = mabc.solve(shop, floor="dispatches", objectives=objectives, **BRIEFLY | {"islands": 2, "generations": 8})
    assert mabc.verify(run.folder) == []


@pytest.mark.parametrize("unit", [1 / 3, np.pi])
def test_times_may_have_more_digits_than_a_float_can_add_up(unit):
    for seed in range(5, 9):
        shop = ruled_shop(seed, lengths=(2, 4, 1), machines=3, unit=unit)
        assert mabc.verify(mabc.solve(shop, floor="dispatches", objectives="makespan", **BRIEFLY).folder) == []


def put_the_last_first(rows):
    for row in rows:
        row["priority"] *= -1


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (put_the_last_first, "has another order than its list"),
        (lambda rows: rows.__delitem__(slice(0, 6)), "is on no list"),
        (lambda rows: rows[0].update(changeover_price=-1.0), "out of range"),
        (lambda rows: rows[0].update(changeover_price=1.0), "differs from other rows"),
        (lambda rows: rows[0].update(machine="Nowhere"), "may not run on machine"),
    ],
)
def test_the_verifier_notices_edited_lists(change, fault, tmp_path):
    run = mabc.solve(BOOK, objectives="makespan", **BRIEFLY | {"generations": 1})
    tamper(run.folder, "priorities.parquet", change)
    assert fault in "\n".join(mabc.verify(run.folder))


def test_lists_that_leave_work_undone_are_refused(book_run, tmp_path):
    folder = shutil.copytree(book_run.folder, tmp_path / "edited")
    tamper(folder, "priorities.parquet", lambda rows: rows.__delitem__(slice(0, 6)))
    with pytest.raises(mabc.InputError, match="priorities.parquet: solution 1: damaged or edited"):
        mabc.Result(folder).simulate(1, draws=10)


@pytest.mark.parametrize("day", [1.1, 2.3, 7.2])
def test_after_a_day_as_planned_the_old_lists_change_nothing(book_run, day):
    shop, config, origin, _ = prepare(book_run, Request(round(day * 1440)), mabc.RunConfig(), [])
    prepared = Prepared.of(shop, origin.replan.progress(shop), "componentwise")
    problem = prepared.search(config.resolved(shop, prepared.progress)).problem
    (sequence,) = warm_start(origin.instance, origin.plans, prepared, problem)
    solution = problem.lists.solution(sequence)
    assert prepared.timetabler("componentwise")(solution).values["changes"] == 0
    old = read_plan(book_run).priorities
    modes, operations = prepared.pending.modes, prepared.pending.operations
    assert np.array_equal(solution.priorities.priority[modes], old.priority[modes])
    assert np.array_equal(solution.priorities.urgent_at[operations], old.urgent_at[operations])
    assert min(mabc.replan(book_run, round(day * 1440), **BRIEFLY).front["changes"].to_pylist()) == 0


def test_a_replan_after_all_work_has_no_lists_left(book_run):
    again = mabc.replan(book_run, 10**6, **BRIEFLY)
    assert again.priorities().num_rows == 0
    assert mabc.verify(again.folder) == []
    again.export("lists.xlsx")


@pytest.mark.parametrize(("before", "after"), [("keeps-order", "dispatches"), ("dispatches", "keeps-order")])
def test_either_floor_can_start_from_the_other(before, after):
    settings = BRIEFLY | {"generations": 1, "disable": "annealing"}
    run = mabc.solve(BOOK, floor=after, start_from=mabc.solve(BOOK, floor=before, **settings), **settings)
    assert mabc.verify(run.folder) == []


def test_a_rough_run_from_before_there_were_two_floors_keeps_its_order(tmp_path):
    folder = shutil.copytree(support.ROOT / "tests/data/rough-replan-v4", tmp_path / "old")
    generations = mabc.Result(folder).record["config"]["generations"]
    run = mabc.resume(folder, generations=generations + 1, local=True, tracking=False)
    assert run.record["config"]["floor"] == "keeps-order"
    assert mabc.verify(folder) == []


@pytest.mark.parametrize("islands", [1, 3])
def test_one_seed_gives_one_front_on_threads_on_ray_and_after_resuming(islands):
    settings = BRIEFLY | {"islands": islands, "generations": 12}
    whole = mabc.solve(BOOK, **settings)
    mabc.solve(BOOK, out="parts", **settings | {"generations": 1})
    mabc.resume("parts", generations=5)
    runs = [mabc.resume("parts", generations=12)]
    if islands > 1:
        flags = ["--islands", islands, "--generations", 12, "--set", "tuning.longest_stint=16", "--no-tracking"]
        support.mabc("solve", "parts/instance.json", "--floor", "dispatches", "--out", "on-ray", *flags)
        runs.append(mabc.Result("on-ray"))
    for run in runs:
        assert run.front.equals(whole.front)
        assert run.priorities().equals(whole.priorities())
