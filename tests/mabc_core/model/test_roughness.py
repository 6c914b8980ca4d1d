"""Rough weeks against numpy's own draws."""

import numpy as np
import pytest
from scipy import stats

from mabc_core.model.exact import exact_times
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Failures, Job, Machine, Operation, Variation
from mabc_core.model.roughness import FinishedStep, factor_after
from mabc_core.model.simulation import simulate
from mabc_core.model.timetable import Solution, Timetabler

DRAWS = 40_000
rng = np.random.default_rng(5)


def weeks(jobs, machines, **variation):
    instance = Instance.build("shop", machines, jobs, variation=Variation(**variation))
    timetabler = Timetabler(instance, exact_times(instance), True)
    return simulate(timetabler, Solution(np.arange(instance.num_operations)), DRAWS, 0)


def job(name, machine, *times, family=""):
    return Job(name, [Operation({machine: (time,) * 3}) for time in times], family=family)


def factors(spread):
    return rng.lognormal(-(spread**2) / 2, spread, DRAWS)


def with_repairs(work, every, repair):
    return work + rng.gamma(rng.poisson(work / every, DRAWS), repair)


def are_alike(sample, reference):
    return stats.ks_2samp(sample.round(6), reference.round(6)).pvalue > 0.001


@pytest.mark.parametrize(("order", "step"), [(0.2, 0), (0, 0.3), (0.5, 1.0), (2.0, 0)])
def test_the_steps_of_an_order_share_one_factor_and_have_one_each(order, step):
    ends = weeks([job("a", 0, 10, 30)], ["M"], order=order, step=step).makespans
    assert are_alike(ends, factors(order) * (10 * factors(step) + 30 * factors(step)))
    assert ends.mean() == pytest.approx(40, abs=4 * ends.std() / DRAWS**0.5)


def test_orders_are_independent_of_each_other():
    ends = weeks([job("a", 0, 10), job("b", 1, 10)], ["M", "N"], order=0.3).job_ends
    assert abs(np.corrcoef(ends.T)[0, 1]) < 0.04


@pytest.mark.parametrize("every", [0.5, 40.0, 5000.0])
def test_a_machine_fails_in_proportion_to_its_work(every):
    ends = weeks([job("a", 0, 4, 6)], [Machine("M", failures=Failures(every, 3.0))], order=0.2).makespans
    assert are_alike(ends, with_repairs(10 * factors(0.2), every, 3.0))


def test_steps_far_shorter_than_the_time_between_failures_meet_their_share():
    ends = weeks([job("a", 0, *[1] * 200)], [Machine("M", failures=Failures(50_000.0, 1000.0))]).makespans
    assert (ends > 200).mean() == pytest.approx(200 / 50_000, rel=0.3)


def test_a_repair_waits_over_downtime_and_a_changeover_never_fails():
    machine = Machine("M", down=[(25, 125)], setups={("*", "*"): (10, 10, 10)}, failures=Failures(20.0, 8.0))
    reference = 10 + with_repairs(10.0, 20.0, 8.0)
    assert are_alike(weeks([job("a", 0, 10, family="red")], [machine]).makespans, reference + 100 * (reference > 25))


def test_there_is_no_worst_case():
    outcome = weeks([job("a", 0, 10)], ["M"], step=0.1)
    assert np.isnan([outcome.worst_makespan, *outcome.worst_job_end]).all()


def test_finished_steps_tell_of_their_orders_factor_as_normal_theory_has_it():
    known = factor_after(Variation(order=0.3, step=0.2), [FinishedStep((10, 10, 10), took, None) for took in (14, 17)])
    precision = 1 / 0.3**2 + 2 / 0.2**2
    assert known.spread == pytest.approx(precision**-0.5, rel=1e-3)
    assert known.centre == pytest.approx((-0.5 + (np.log(1.4 * 1.7) + 0.2**2) / 0.2**2) / precision, rel=1e-3)


def test_what_is_learnt_is_calibrated_where_machines_fail():
    variation = Variation(order=0.3, step=0.1)
    factor = factors(0.3)
    took = with_repairs(factor * factors(0.1) * rng.triangular(8, 10, 15, DRAWS), 40.0, 20.0)
    known = np.array(
        [factor_after(variation, [FinishedStep((8, 10, 15), each, Failures(40, 20))]) for each in took[:2000]]
    )
    errors = (np.log(factor[:2000]) - known[:, 0]) / known[:, 1]
    assert errors.mean() == pytest.approx(0, abs=0.1)
    assert errors.std() == pytest.approx(1, abs=0.1)
    assert np.median(known[:, 1]) < 0.2
