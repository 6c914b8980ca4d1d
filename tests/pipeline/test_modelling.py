from datetime import datetime

import pandas as pd
import pytest

import mabc
import pipeline
from tests.support import QUIETLY


def test_every_rule_can_be_stated_in_code_and_is_timed_as_by_hand():
    model = mabc.Model("boat", start="2027-03-05T06:00", unit="hours")  # a Friday
    days = model.add_calendar("days", {"mon-fri": ["06:00-14:00"]}, closed=["2027-03-08"])
    saw = model.add_machine("Saw", calendar=days, family="alu")
    hall = model.add_machine("Hall")
    model.add_changeover(saw, "alu", "steel", 2)
    model.add_downtime(hall, "2027-03-09T10:00", "2027-03-09T12:00")
    keel = model.add_job("Keel", family="steel")
    hull = model.add_job("Hull", due="2027-03-09T12:00", weight=2)
    model.add_operation(keel, {saw: (5, 7, 9)}, lag="2 h")
    model.add_operation(hull, {hall: 3}, after=keel)
    result = model.solve(algorithm="paper", generations=1, **QUIETLY)

    rows = {row["job"]: (row["planned_start_at"], row["planned_end_at"]) for row in result.schedule().to_pylist()}
    assert rows == {
        "Keel": (datetime(2027, 3, 5, 8), datetime(2027, 3, 9, 7)),
        "Hull": (datetime(2027, 3, 9, 9), datetime(2027, 3, 9, 14)),
    }
    assert result.front["tardiness_mode"].to_pylist() == [4]
    assert mabc.verify(result.folder) == []
    assert result.export("plan.xlsx").exists()
    assert result.plot_gantt().axes
    assert result.plot_front().axes
    assert result.simulate(draws=200).jobs.num_rows == 2


def test_a_data_frame_is_read_like_a_table():
    frame = pd.DataFrame({"job": ["A", "A"], "step": [10, 20], "machine": ["Saw", "Drill"], "time": [2.5, 3]})
    shop = mabc.read_instance(frame)
    assert list(shop.machine_names) == ["Saw", "Drill"]
    assert shop.mode_time[:, 1].tolist() == [2.5, 3]


def test_a_model_is_checked():
    model = mabc.Model()
    saw = model.add_machine("Saw")
    first = model.add_job("A")
    second = model.add_job("B")
    model.add_operation(first, {saw: 1}, after=second)
    model.add_operation(second, {saw: 1}, after=first)
    with pytest.raises(mabc.InputError, match="cycle"):
        model.instance()


def test_the_public_names():
    assert set(pipeline.__all__) < set(mabc.__all__)
    assert all(name in mabc.solve.__doc__ for name in mabc.RunConfig.model_fields)
