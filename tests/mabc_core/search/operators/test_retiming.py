import numpy as np

import mabc
from mabc_core.model.objectives import AGREEMENT, TARDINESS
from mabc_core.model.timetable import Solution
from mabc_core.search.operators.retiming import Retiming
from mabc_core.search.solutions import sequence_of
from tests.mabc_core.search.support import bare_hive, bee_for, verified, workspace_for


def test_a_job_that_is_early_moves_whole_into_its_window():
    model = mabc.Model()
    saw = model.add_machine("Saw")
    drill = model.add_machine("Drill")
    for name, due in (("Early", [20, 21, 40, 41]), *((f"J{index}", None) for index in range(8))):
        job = model.add_job(name, due=due)
        model.add_operation(job, {saw: (2, 3, 4)})
        model.add_operation(job, {drill: (1, 2, 3)})
    instance = model.instance()
    workspace = workspace_for(instance, waiting=True, tuning={"retiming_chance": 1})
    problem = workspace.problem
    sequence = sequence_of(workspace.problem, Solution(np.arange(18)))
    assert verified(instance, problem, sequence).agreement == 1, "never late, and always early"
    Retiming(workspace).improve(bare_hive(problem, 1), bee_for(workspace, AGREEMENT), sequence)
    moved = verified(instance, problem, sequence)
    assert moved.agreement > 2
    assert moved.times["Early", 1][0] > moved.times["J0", 1][0], "its first step has moved too"


def test_for_tardiness_a_late_job_can_move_whole_past_the_others():
    model = mabc.Model()
    machines = model.add_machine("Saw"), model.add_machine("Drill")
    for name, due in (*((f"J{index}", None) for index in range(8)), ("Late", 6)):
        job = model.add_job(name, due=due)
        for machine in machines:
            model.add_operation(job, {machine: 3})
    instance = model.instance()
    workspace = workspace_for(instance, objectives="tardiness", tuning={"hastening_chance": 1})
    ends = []
    for seed in range(12):
        sequence = sequence_of(workspace.problem, Solution(np.arange(18)))
        Retiming(workspace).improve(bare_hive(workspace.problem, seed), bee_for(workspace, TARDINESS), sequence)
        ends.append(verified(instance, workspace.problem, sequence).times["Late", 2][1][1])
    assert min(ends) < 20
    assert max(ends) == 30, "where it was"
