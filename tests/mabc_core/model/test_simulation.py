import numpy as np
import pytest
from scipy import stats

from mabc_core.model.exact import exact_times
from mabc_core.model.instance import Instance, Job, Operation
from mabc_core.model.simulation import simulate
from tests.support import replay


def run(jobs, machines, draws=40_000, seed=0):
    instance = Instance.build("shop", machines, jobs)
    sequence = np.arange(instance.num_operations)
    return instance, sequence, simulate(instance, exact_times(instance), sequence, draws, seed)


def test_one_operation_follows_the_triangular_distribution():
    *_, outcome = run([Job("a", [Operation({0: (1.5, 3, 9)})], due=(2, 3, 5, 6))], ["M"])
    truth = stats.triang(1.5 / 7.5, 1.5, 7.5)
    assert stats.kstest(outcome.makespans, truth.cdf).pvalue > 0.01
    assert outcome.chances[0] == pytest.approx([truth.cdf(2), truth.cdf(5) - truth.cdf(3), truth.sf(6)], abs=0.01)


def test_the_true_worst_case_exceeds_the_ranking_high():
    jobs = [
        Job("steady", [Operation({0: (10, 10, 11)})]),
        Job("risky", [Operation({1: (1, 2, 30)}), Operation({0: (1, 1, 1)})]),
    ]
    instance, sequence, outcome = run(jobs, ["A", "B"])
    assert replay(instance, sequence).makespan[2] == 12 and outcome.worst_makespan == 31
    rng = np.random.default_rng(1)
    reference = np.maximum(rng.triangular(10, 10, 11, 40_000), rng.triangular(1, 2, 30, 40_000)) + 1
    assert stats.ks_2samp(outcome.makespans, reference).pvalue > 0.01 and outcome.makespans.max() <= 31


def test_the_seed_decides_the_draws():
    first, again, other = (
        run([Job("a", [Operation({0: (1, 2, 3)})])], ["M"], 50, seed)[2].makespans for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)
