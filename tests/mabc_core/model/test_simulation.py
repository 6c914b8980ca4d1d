import random

import numpy as np
import pytest
from scipy import stats

from mabc_core.model.exact import exact_times
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Machine, Operation
from mabc_core.model.simulation import OVERDUE, simulate
from mabc_core.model.timetable import Solution, Timetabler
from tests.support import exact_shop, random_sequence, replay, ruled_shop


def run(jobs, machines, draws=40_000, seed=0):
    instance = Instance.build("shop", machines, jobs)
    sequence = np.arange(instance.num_operations)
    return (
        instance,
        sequence,
        simulate(Timetabler(instance, exact_times(instance), False), Solution(sequence), draws, seed),
    )


def test_one_operation_follows_the_triangular_distribution():
    *_, outcome = run([Job("a", [Operation({0: (1.5, 3, 9)})], due=(2, 3, 5, 6))], ["M"])
    truth = stats.triang(1.5 / 7.5, 1.5, 7.5)
    assert stats.kstest(outcome.makespans, truth.cdf).pvalue > 0.01
    assert outcome.chances[0, :3] == pytest.approx([truth.cdf(2), truth.cdf(5) - truth.cdf(3), truth.sf(6)], abs=0.01)


def test_the_true_worst_case_exceeds_the_ranking_high():
    jobs = [
        Job("steady", [Operation({0: (10, 10, 11)})]),
        Job("risky", [Operation({1: (1, 2, 30)}), Operation({0: (1, 1, 1)})]),
    ]
    instance, sequence, outcome = run(jobs, ["A", "B"])
    assert replay(instance, sequence).makespan[2] == 12
    assert outcome.worst_makespan == 31
    rng = np.random.default_rng(1)
    reference = np.maximum(rng.triangular(10, 10, 11, 40_000), rng.triangular(1, 2, 30, 40_000)) + 1
    assert stats.ks_2samp(outcome.makespans, reference).pvalue > 0.01
    assert outcome.makespans.max() <= 31


def test_the_seed_decides_the_draws():
    first, again, other = (
        run([Job("a", [Operation({0: (1, 2, 3)})])], ["M"], 50, seed)[2].makespans for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_sampled_work_pauses_over_downtime_and_waits_for_its_lag():
    job = Job("a", [Operation({0: (1, 2, 3)}, lag=(0, 0, 1))], due=(0, 0, 5, 5))
    outcome = run([job], [Machine("M", down=[(2, 12)])])[2]
    rng = np.random.default_rng(1)
    time = rng.triangular(1, 2, 3, 40_000)
    assert stats.ks_2samp(outcome.makespans, time + 10 * (time > 2) + rng.triangular(0, 0, 1, 40_000)).pvalue > 0.01
    assert outcome.worst_makespan == 14
    assert outcome.chances[0, OVERDUE] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_replays_under_every_rule_stay_between_the_best_and_the_worst_case(seed):
    instance = ruled_shop(seed, lengths=(3, 2, 4), machines=3)
    sequence = random_sequence(instance, random.Random(seed))
    scale = exact_shop(instance).scale
    low, _, high = (corner / scale for corner in replay(instance, sequence).makespan)
    outcome = simulate(Timetabler(instance, exact_times(instance), True), Solution(sequence), 300, seed)
    assert low <= outcome.makespans.min() < outcome.makespans.max() <= high == outcome.worst_makespan


def test_the_bottleneck_is_the_machine_that_the_late_job_waits_for():
    jobs = [Job(name, [Operation({0: (4, 5, 6)}), Operation({1: (1, 1, 1)})], due=(0, 0, 7, 7)) for name in "ab"]
    holding = run([*jobs, Job("long", [Operation({2: (50, 50, 50)})])], ["Saw", "Drill", "Oven"], draws=100)[2].holding
    assert holding == pytest.approx([10 / 11, 1 / 11, 0], abs=0.01)
