"""The rules of the shop: worked by hand, and against the verifier's separate statement of them."""

import random
from datetime import datetime

import numpy as np
import pytest

import mabc
from mabc_core.model.calendars import build_hours, latest_start, work
from mabc_core.model.timetable import Solution
from pipeline.run.setup import Prepared
from tests.support import RULES, all_schedules, exact_shop, queues_of, random_sequence, ruled_shop

FRIDAY = "2027-03-05T06:00"


def timed(model):
    """Starts and ends in the shop's unit, with operations in the order in which they were added."""
    prepared = Prepared.of(model.instance())
    table = prepared.timetabler("ranking")(Solution(prepared.instance.first_mode[:-1]))
    starts, ends = (prepared.exact.to_float(times).tolist() for times in (table.start, table.end))
    return starts, ends, table


def one_machine(hours, times, unit="hours", **machine):
    model = mabc.Model(start=FRIDAY, unit=unit)
    saw = model.add_machine("Saw", calendar=model.add_calendar("shifts", hours), **machine)
    for index, time in enumerate(times):
        model.add_operation(model.add_job(f"J{index}", family=f"F{index}"), {saw: time})
    return model


def test_work_may_end_exactly_with_a_shift_and_the_next_starts_on_monday():
    starts, ends, _ = timed(one_machine({"mon-fri": "06:00-14:00"}, [(7, 8, 9), 1, 0]))
    assert ends == [[7, 8, 73], [8, 73, 74], [8, 73, 74]]
    assert starts == [[0, 0, 0], [7, 72, 73], [8, 73, 74]], "a step of no time does not wait for the machine to open"


def test_a_night_shift_runs_past_midnight_and_past_the_end_of_the_week():
    starts, ends, _ = timed(one_machine({"fri": "22:00-06:00", "sun": "22:00-06:00"}, [8, (3, 8, 9)]))
    assert (starts, ends) == ([[16] * 3, [64] * 3], [[24] * 3, [67, 72, 185]])


def test_a_changeover_goes_on_after_the_weekend_and_counts_as_load():
    starts, ends, table = timed(one_machine({"mon-fri": "06:00-14:00"}, [7, 1], setups={"F0": {"F1": (0.5, 1, 3)}}))
    assert (starts[1], ends[1]) == ([7.5, 72, 74], [72.5, 73, 75])
    assert table.values["workload"] == (8.5, 9, 11)


def test_thirds_of_a_day_add_up_to_a_shift():
    _, ends, _ = timed(one_machine({"mon-fri": "06:00-14:00"}, ["2:40", "2:40", "2:40"], unit="days"))
    assert ends[2] == [1 / 3] * 3


@pytest.mark.parametrize(
    ("before", "after", "time"),
    [
        ("a", "b", 1),
        ("a", "c", 2),
        ("c", "b", 3),
        ("c", "d", 4),
        ("c", "c", 0),
        ("b", "b", 5),
        (None, "b", 3),
        ("a", None, 2),
        (None, None, 0),
    ],
)
def test_the_order_in_which_a_changeover_is_looked_up(before, after, time):
    model = mabc.Model()
    saw = model.add_machine("Saw", family=before, setups={"a": {"b": 1, "*": 2}, "*": {"b": 3, "*": 4}, "b": {"b": 5}})
    model.add_operation(model.add_job("J", family=after), {saw: 10})
    assert timed(model)[0] == [[time] * 3]


def test_a_lag_holds_no_machine_and_a_changeover_does_not_wait_for_the_part():
    model = mabc.Model()
    oven = model.add_machine("Oven")
    press = model.add_machine("Press", setups={"*": {"x": 4}})
    part = model.add_job("part")
    model.add_operation(part, {oven: 2}, lag=5)
    model.add_operation(model.add_job("other"), {oven: 1}, lag=20)
    model.add_operation(model.add_job("whole", family="x"), {press: 1}, after=part)
    starts, _, table = timed(model)
    assert [start[1] for start in starts] == [0, 2, 7]
    assert table.values["makespan"] == (23, 23, 23)


def test_planned_times_are_a_real_schedule_where_the_modes_are_not():
    model = mabc.Model()
    first = model.add_machine("A")
    second = model.add_machine("B")
    model.add_operation(model.add_job("steady"), {second: (12, 13, 14)})
    model.add_operation(risky := model.add_job("risky"), {first: (10, 11, 30)})
    model.add_operation(risky, {second: 1})
    starts, _, table = timed(model)
    assert starts[2][1] == 11
    assert table.planned_start[2] == 13


@pytest.mark.parametrize("rules", [*([rule] for rule in RULES), RULES])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_timetables_equal_the_verifiers(rules, unit):
    for seed in range(25):
        instance = ruled_shop(seed, rules, (3, 1, 5, 4), 3, unit)
        prepared = Prepared.of(instance)
        shop = exact_shop(instance)
        sequence = random_sequence(instance, random.Random(seed))
        table = prepared.timetabler("ranking")(Solution(sequence))
        queues = queues_of(instance, sequence)
        truth = shop.replay(queues)
        planned = shop.planned(queues, {}, {})
        for index, step in enumerate(shop.operations):
            ours = [*table.start[index], *table.end[index], *table.setup[index], table.planned_start[index]]
            theirs = [*truth.times[step][0], *truth.times[step][1], *truth.setups[step], planned.times[step][0][1]]
            assert [time * shop.scale for time in ours] == [time * prepared.exact.scale for time in theirs]
        for name in ("makespan", "workload", "tardiness"):
            assert tuple(part * shop.scale for part in table.values[name]) == getattr(truth, name)


@pytest.mark.parametrize("seed", range(12))
def test_indexed_hours_equal_counting_minute_by_minute(seed):
    instance = ruled_shop(seed)
    rng = random.Random(seed)
    hours = build_hours(instance, lambda value: round(value * 60), 9000)
    calendar = instance.calendars["M1"]
    minutes = np.arange(60 * 24 * 7 * 12)
    into_week = (minutes + 4 * 1440 + 360) * 60
    is_open = np.any([(into_week - opens) % 604_800 < closes - opens for opens, closes in calendar.shifts], axis=0)
    for begins, ends in (*calendar.closed, *instance.downtime[0]):
        is_open &= (minutes < begins * 60) | (minutes >= ends * 60)
    for _ in range(200):
        since = rng.randrange(500) * 60 + rng.choice([0, 0, 7])
        duration = rng.choice([1, 60, 240, 480, 3000])
        open_minutes = since + np.flatnonzero(is_open[since:])
        assert work(hours, 0, since, duration) == open_minutes[duration - 1] + 1
        assert latest_start(hours, 0, open_minutes[duration - 1] + 1, duration) == open_minutes[0]


def test_ten_years_in_seconds_cost_no_more_than_their_shifts():
    model = mabc.Model(start=FRIDAY, unit="seconds")
    shifts = model.add_calendar("days", {"mon-fri": "06:00-14:00"}, [f"{year}-12-25" for year in range(2027, 2037)])
    saw = model.add_machine("Saw", calendar=shifts, down=[("2040-01-01", "9999-12-30")])
    model.add_operation(model.add_job("J"), {saw: 2000 * 8 * 3600})
    prepared = Prepared.of(model.instance())
    assert len(prepared.exact.hours.opens) < 13 * 53 * 5
    last_day = np.busday_offset("2027-03-05", 1999, holidays=[f"{year}-12-25" for year in range(2027, 2037)])
    assert prepared.instance.date_of(timed(model)[1][0][1]) == datetime.fromisoformat(f"{last_day}T14:00")


@pytest.mark.parametrize("rules", [*([rule] for rule in RULES), RULES])
def test_no_schedule_beats_the_bounds(rules):
    for seed in range(12):
        instance = ruled_shop(seed, rules, (2, 1, 2), unit=(1, 0.5)[seed % 2])
        shop = exact_shop(instance)
        bounds = Prepared.of(instance).bounds
        schedules = list(all_schedules(shop))
        for name in ("makespan", "workload", "tardiness"):
            assert getattr(bounds, name) <= min(shop.expected(getattr(schedule, name)) for schedule in schedules)
