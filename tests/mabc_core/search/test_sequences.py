"""The paper's operators, each against its row of the method's table. They run here as plain Python."""

import random
from collections import Counter

import numpy as np
import pytest

from mabc_core.baselines.paper import OTHER_ORDERS, insert_neighbour, reorder_three
from mabc_core.compiling.rng import below, seeded
from mabc_core.search import sequences
from mabc_core.search.sequences import cross, new_sequence_scratch, note_modes, reassign_one
from pipeline.verifier import rank
from tests.support import queues_of, random_sequence, random_shop, replay, ruled_shop, search_for

pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")  # the generator wraps on purpose


@pytest.fixture(params=range(12))
def case(request):
    instance = random_shop(request.param, (4, 3, 5, 2), 4)
    problem = search_for(instance).problem
    return (
        instance,
        problem,
        new_sequence_scratch(problem),
        seeded(request.param),
        random_sequence(instance, random.Random(request.param)),
    )


def test_draws_are_uniform():
    rng = seeded(1)
    counts = Counter(below(rng, 7) for _ in range(7000))
    assert sorted(counts) == list(range(7))
    assert all(880 < count < 1120 for count in counts.values())


def test_n1_moves_one_operation_and_then_puts_each_where_it_ends_first(case):
    instance, problem, buffers, rng, before = case
    after = before.copy()
    insert_neighbour(problem, buffers, rng, after)
    old, new = (instance.mode_operation[sequence].tolist() for sequence in (before, after))
    assert any([each for each in old if each != moved] == [each for each in new if each != moved] for moved in old)
    for position, operation in enumerate(new):
        step = instance.job_names[instance.operation_job[operation]], instance.steps[operation]
        ends = {
            mode: rank(replay(instance, np.r_[after[:position], mode, after[position + 1 :]]).times[step][1])
            for mode in range(instance.first_mode[operation], instance.first_mode[operation + 1])
        }
        assert ends[after[position]] == min(ends.values())


def test_n2_changes_exactly_one_machine(case):
    instance, problem, _, rng, before = case
    after = before.copy()
    reassign_one(problem, rng, after)
    assert (before != after).sum() == 1
    assert np.array_equal(instance.mode_operation[before], instance.mode_operation[after])


def test_n3_permutes_three_jobs_onto_the_least_loaded_machines(case):
    instance, problem, buffers, _, before = case
    buffers.current[:] = before
    positions = (9, 2, 6)
    after = before.copy()
    note_modes(problem, before, buffers.mode_of)
    for order in OTHER_ORDERS:
        reorder_three(problem, buffers, positions, order, after)
        replay(instance, after)
        jobs = problem.mode_job[before]
        jobs[list(positions)] = jobs[[positions[slot] for slot in order]]
        assert np.array_equal(problem.mode_job[after], jobs)
        for position in range(len(after)):
            operation = instance.mode_operation[after[position]]
            earlier = after[:position]
            loads = {
                mode: problem.keys.mode[mode]
                + problem.keys.mode[earlier[problem.mode_machine[earlier] == problem.mode_machine[mode]]].sum()
                for mode in range(instance.first_mode[operation], instance.first_mode[operation + 1])
            }
            assert loads[after[position]] == min(loads.values())


def test_ipox_keeps_places_and_mpx_shares_out_the_machines(case):
    instance, problem, buffers, rng, mother = case
    father = random_sequence(instance, random.Random(99))
    cross(problem, buffers, rng, mother, father)
    for child, keeper, donor, keep in ((buffers.trial, mother, father, True), (buffers.spare, father, mother, False)):
        replay(instance, child)
        child_jobs, keeper_jobs, donor_jobs = (problem.mode_job[sequence] for sequence in (child, keeper, donor))
        stays = buffers.kept_job[keeper_jobs] == keep
        assert np.array_equal(child_jobs[stays], keeper_jobs[stays])
        assert np.array_equal(child_jobs[~stays], donor_jobs[buffers.kept_job[donor_jobs] != keep])
    assert sorted([*buffers.trial, *buffers.spare]) == sorted([*mother, *father])


@pytest.mark.parametrize("seed", range(20))
def test_links_survive_every_operator(seed):
    instance = ruled_shop(seed, ["links"], (3, 2, 4, 1, 3), 3)
    rng = seeded(seed)
    problem = search_for(instance).problem
    buffers = new_sequence_scratch(problem)
    mother, father = (random_sequence(instance, random.Random(each)) for each in (seed, seed + 99))
    cross(problem, buffers, rng, mother, father)
    for rule in range(3):
        sequences.random_sequence(problem, buffers, rng, rule, mother)
        sequences.shift_one(problem, rng, father)
        for sequence in (buffers.trial, buffers.spare, mother, father):
            assert queues_of(instance, sequence)
