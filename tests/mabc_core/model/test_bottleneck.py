import numpy as np
import pytest

from mabc_core.model.bottleneck import find_bottleneck
from mabc_core.model.exact import exact_times
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Machine, Operation, Resource
from mabc_core.model.simulation import simulate
from mabc_core.model.timetable import Solution, Timetabler


def bottleneck(jobs, seed=0):
    instance = Instance.build("shop", ["Saw", "Drill", "Oven"], jobs)
    timetabler = Timetabler(instance, exact_times(instance), False)
    solution = Solution(np.arange(len(instance.labels)))
    return find_bottleneck(timetabler, solution, simulate(timetabler, solution, 500, seed), 500, seed)


def job(name, machine, time, due=None):
    return Job(name, [Operation({machine: (time - 1, time, time + 1)})], due=due and (0, 0, due, due))


def test_it_is_where_more_hours_cut_lateness_and_not_the_busiest_machine():
    found = bottleneck([job("a", 0, 11, due=6), job("b", 1, 3, due=2), job("long", 2, 50)])
    assert found.name == "Saw"
    assert found.gain == pytest.approx(1 / 6, rel=0.05)


def test_where_nothing_is_late_it_is_the_one_that_holds_up_the_finish():
    assert bottleneck([job("a", 0, 11, due=60), job("long", 2, 50)]).name == "Oven"


@pytest.mark.parametrize("seed", range(5))
def test_of_two_alike_neither_is_named(seed):
    assert bottleneck([job("a", 0, 11, due=6), job("b", 1, 11, due=6)], seed) is None


def test_a_crew_is_named_when_machines_wait_for_it():
    machines = [Machine(name, needs=[("Welders",)]) for name in "ABCDEF"]
    jobs = [job(name, machine, 10, due=5) for machine, name in enumerate("abcdef")]
    instance = Instance.build("shop", machines, jobs, resources=[Resource("Welder 1", groups=("Welders",))])
    timetabler = Timetabler(instance, exact_times(instance), False)
    solution = Solution(np.arange(6), None, np.full((6, 1), 6, np.uint32))
    assert find_bottleneck(timetabler, solution, simulate(timetabler, solution, 500, 0), 500, 0).name == "Welders"
