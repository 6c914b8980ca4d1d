"""Timing with people, tools and trips: against the verifier, and against cases worked out by the clock."""

import random
from datetime import datetime

import numpy as np
import pytest

import mabc
from mabc_core.model.exact import exact_times
from mabc_core.model.simulation import simulate
from mabc_core.model.timetable import Solution, Timetabler
from pipeline.run.setup import Prepared
from tests.crews import CREW_RULES, crewed_shop, orders_of, random_solution
from tests.support import exact_shop, max_rule


@pytest.mark.parametrize("rules", [*([rule] for rule in CREW_RULES if rule != "extra"), CREW_RULES])
@pytest.mark.parametrize("seed", range(8))
def test_times_are_the_verifiers_and_none_beats_the_bound(rules, seed):
    instance = crewed_shop(seed, rules, (3, 2, 3), 3)
    rng = random.Random(seed)
    timetabler = Timetabler(instance, exact_times(instance), max_rule(instance) != "ranking")
    shop = exact_shop(instance)
    bound = Prepared.of(instance).new_record(mabc.RunConfig().resolved(instance))["lower_bounds"]["makespan"]
    for _ in range(10):
        table = timetabler(solution := random_solution(instance, rng))
        queues, rosters = orders_of(instance, solution, table)
        truth = shop.replay(queues, {}, rosters)
        times = np.array([truth.times[step] for step in shop.operations]) / shop.scale
        assert timetabler.exact.to_float(np.stack([table.start, table.end], axis=1)).tolist() == times.tolist()
        assert bound <= shop.expected(truth.makespan)


def friday():
    model = mabc.Model(start=datetime(2027, 3, 5, 6), unit="hours")
    model.add_calendar("early", {"mon-fri": ["06:00-14:00"]})
    return model


def ends(model, crews, leads=None):
    """Of the operations in their order, each with its run's and its changeover's people. Drawn weeks must agree."""
    instance = model.instance()
    staff = np.array([instance.needs.crew_named(*crew) for crew in crews], np.uint32).reshape(len(crews), -1)
    solution = Solution(np.arange(len(crews)), None, staff, np.array(leads or [0] * len(crews)))
    timetabler = Timetabler(instance, exact_times(instance), True)
    table = timetabler(solution)
    planned = timetabler.exact.to_float(table.planned_job_end)
    assert simulate(timetabler, solution, 3, 0).job_ends[0] == pytest.approx(planned)
    return [f"{instance.date_of(end):%a %H:%M}" for end in timetabler.exact.to_float(table.planned_end)]


def test_work_pauses_when_its_person_goes_home_and_holds_its_tool_over_the_weekend():
    model = friday()
    model.add_resource("Welder 1", calendar="early")
    jig = model.add_resource("Jig")
    model.add_operation(model.add_job("A"), {model.add_machine("Bay", needs="Welder 1"): 10}, needs=jig)
    model.add_operation(model.add_job("B"), {model.add_machine("Bench"): 1}, needs=jig)
    assert ends(model, [(["Welder 1", "Jig"],), (["Jig"],)]) == ["Mon 08:00", "Mon 09:00"]


def with_one_setter(**saw):
    model = friday()
    model.add_resource("Setter")
    for name, more in (("Saw", saw), ("Mill", {})):
        machine = model.add_machine(name, setups={"*": {"*": 2}}, setup_needs="Setter", **more)
        model.add_operation(model.add_job(name + " job", family="steel"), {machine: 3})
    return model


def test_one_setter_changes_two_machines_over_in_turn():
    assert ends(with_one_setter(), [([], ["Setter"])] * 2) == ["Fri 11:00", "Fri 13:00"]


def test_the_same_person_sets_up_and_runs_and_may_set_up_ahead():
    crews = [(["Setter"], ["Setter"]), ([], ["Setter"])]
    assert ends(with_one_setter(needs="Setter"), crews) == ["Fri 11:00", "Fri 16:00"]
    assert ends(with_one_setter(needs="Setter"), crews, leads=[0, 1]) == ["Fri 13:00", "Fri 13:00"]


def test_unbroken_work_waits_for_a_shift_that_fits_and_a_trip_takes_no_shift():
    model = friday()
    model.add_calendar("with Saturday", {"mon-fri": ["06:00-14:00"]}, extra=[["2027-03-06T06:00", "2027-03-06T12:00"]])
    job = model.add_job("A")
    saw = model.add_machine("Saw")
    oven = model.add_machine("Oven", calendar="with Saturday")
    model.add_transport(saw, oven, 2)
    model.add_operation(job, {saw: 1})
    model.add_operation(job, {oven: 6}, unbroken=True)
    model.add_operation(job, {oven: 1})
    assert ends(model, [([],)] * 3) == ["Fri 07:00", "Sat 12:00", "Mon 07:00"]
