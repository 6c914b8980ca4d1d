"""Shops whose lateness is known, and in which a search's rounding would show."""

import numpy as np
import pytest

import mabc
from mabc_core.model.reporting import reported_means
from mabc_core.model.timetable import Solution
from pipeline.run.setup import Prepared
from tests.support import QUIETLY

pytestmark = pytest.mark.usefixtures("without_pictures")


def reported(model):
    result = model.solve(objectives="lateness", generations=1, tuning={"late_bee_work": 100}, **QUIETLY)
    assert mabc.verify(result.folder) == []
    return result.record["best"]["lateness"]


def in_shifts(steps, time, due, drill_down=()):
    """One job on a saw that works eight hours on weekdays."""
    model = mabc.Model(start="2027-03-01 06:00", unit="minutes")
    model.add_calendar("days", {"mon-fri": ["06:00-14:00"]})
    saw = model.add_machine("Saw", calendar="days")
    job = model.add_job("A", due=due)
    model.add_machine("Drill", down=drill_down)
    for _ in range(steps):
        for part in np.atleast_1d(time).tolist():
            model.add_operation(job, {saw: part})
    return model


@pytest.mark.parametrize("jobs", [1, 20_000])
def test_twenty_thousand_draws_add_up_as_independent_ones_do(jobs):
    """Their sum has a deviation of 289, so it passes its mean by 115 on average."""
    model = mabc.Model()
    saw = model.add_machine("Saw")
    for index in range(jobs):
        job = model.add_job(f"J{index}", due=200_000 if index == jobs - 1 else None)
        for _ in range(20_000 // jobs):
            model.add_operation(job, {saw: (5, 10, 15)})
    timetabler = Prepared.of(model.instance()).timetabler("ranking")
    plan = Solution(np.arange(20_000))
    means = [reported_means(timetabler, [plan], seed)["lateness"].mean[0] for seed in range(8)]
    assert np.mean(means) == pytest.approx(115, rel=0.1)


@pytest.mark.parametrize(("due", "late"), [(480, 116_640), (117_120, 0)])
@pytest.mark.parametrize("down", [[], [("2027-03-02 08:00", "2027-03-02 11:07:13")]])
def test_work_that_fills_its_shifts_ends_with_one_whatever_another_machine_does(down, due, late):
    assert reported(in_shifts(60, 480, due, down)) == late


def test_thousandths_add_up_exactly():
    assert reported(in_shifts(15, (160.001, 160.001, 159.998), 480)) == 25_920


def test_a_far_release_keeps_the_small_times():
    model = mabc.Model()
    job = model.add_job("A", release=1_800_000_000, due=1_800_000_010)
    model.add_operation(job, {model.add_machine("Saw"): (20, 30, 40)})
    assert reported(model) == pytest.approx(20, abs=0.05)
