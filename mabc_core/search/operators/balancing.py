"""Annealing of the machine assignment alone. Loads need no decoding, so a move costs nanoseconds."""

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy, largest
from mabc_core.compiling.jit import Build, entry, inlined
from mabc_core.compiling.rng import below, exponential, log_uniform
from mabc_core.model.objectives import WORKLOAD
from mabc_core.search.hive import Hive
from mabc_core.search.operators.gap_filling import NO_WAITING, gap_filling_builds, in_first_gaps
from mabc_core.search.operators.operator import Bee, Improver
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import weight_of
from mabc_core.search.sequences import SequenceScratch, mode_on, random_mode

STAGES = 24
COOLING = 0.88


@entry
def balance(problem: Problem, buffers: SequenceScratch, rng: Array, moves: int, heat: float) -> None:
    """Lower the busiest machine's load under the assignment `buffers.mode_of`."""
    best_modes = buffers.mode_of[: len(problem.order)]
    modes = buffers.spare[: len(problem.order)]
    load = buffers.load
    copy(best_modes, modes)
    copy(problem.fixed_load_keys, load)
    priced = 0.0
    for machine in range(len(load)):
        priced += load[machine] * problem.price[machine]
    for mode in modes:
        load[problem.mode_machine[mode]] += problem.keys.mode[mode]
        priced += problem.mode_cost[mode]
    best = largest(load)
    temperature = heat * problem.typical_key
    for _ in range(STAGES):
        partner = 0
        for _ in range(moves // STAGES):
            operation = below(rng, len(modes))
            old = modes[operation]
            new = random_mode(problem, rng, operation)
            origin = problem.mode_machine[old]
            target = problem.mode_machine[new]
            change = problem.mode_cost[new] - problem.mode_cost[old]
            if origin == target or change > problem.typical_key + 8 * temperature:
                continue
            origin_load = load[origin] - problem.keys.mode[old]
            target_load = load[target] + problem.keys.mode[new]
            answer = -1
            if below(rng, 4) > 0:
                partner, answer = _exchange_partner(problem, modes, partner, target, origin)
            if answer >= 0:
                origin_load += problem.keys.mode[answer]
                target_load -= problem.keys.mode[modes[partner]]
                change += problem.mode_cost[answer] - problem.mode_cost[modes[partner]]
            level = priced / len(load)
            overload = (
                _overload(problem, origin_load, level)
                + _overload(problem, target_load, level)
                - _overload(problem, load[origin], level)
                - _overload(problem, load[target], level)
            )
            if change + overload > temperature * exponential(rng):
                continue
            was_busiest = max(load[origin], load[target]) >= best
            modes[operation], load[origin], load[target] = new, origin_load, target_load
            priced += change
            if answer >= 0:
                modes[partner] = answer
            if was_busiest and max(origin_load, target_load) < best and largest(load) < best:
                best = largest(load)
                copy(modes, best_modes)
        temperature *= COOLING


@inlined
def _overload(problem: Problem, load: int, level: float) -> float:
    """The penalty on load above the mean, in the unit of priced processing time."""
    excess = max(0.0, load - level)
    return excess * (0.25 + 2.0 * excess / problem.typical_key)


@inlined
def _exchange_partner(problem: Problem, modes: Array, start: int, machine: int, destination: int) -> tuple[int, int]:
    """The next operation after `start` on `machine` that can run on `destination`, and its mode there or -1."""
    partner = start
    for _ in range(min(len(modes), 4 * len(problem.price))):
        partner = partner + 1 if partner + 1 < len(modes) else 0
        if problem.mode_machine[modes[partner]] == machine:
            answer = mode_on(problem, partner, destination)
            if answer >= 0:
                return partner, answer
    return partner, -1


def rebalance(workspace: Workspace, rng: Array, moves_per_operation: int, heat: float) -> None:
    problem = workspace.fuzzy_problem
    moves = min(moves_per_operation * len(problem.order), workspace.tuning.balancing_moves)
    balance(problem, workspace.buffers, rng, moves, heat * min(1.0, 1000 / len(problem.order)))


def balancing_build(workspace: Workspace) -> Build:
    return balance.build(workspace.fuzzy_problem, workspace.buffers, workspace.blank.rng, 0, 0.0)


class Balancing(Improver):
    """Evens out the machines' loads, for a bee that cares for the workload alone."""

    part = "balancing"
    serves = ("workload",)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        problem = workspace.fuzzy_problem
        # It sees keys alone, and no changeovers.
        self.finishes = not (problem.network.componentwise or problem.changeovers or problem.crews)

    def builds(self) -> list[Build]:
        return [
            balancing_build(self.workspace),
            *([] if self.workspace.problem.crews else gap_filling_builds(self.workspace)),
        ]

    def suits(self, hive: Hive, bee: Bee) -> bool:
        return weight_of(self.workspace.fuzzy_problem, bee.weights, WORKLOAD) == 1

    def improve(self, hive: Hive, bee: Bee, sequence: Array) -> None:
        workspace = self.workspace
        problem = workspace.fuzzy_problem
        modes = sequence[: len(problem.order)]
        mode_of = workspace.buffers.mode_of
        mode_of[problem.mode_operation[modes]] = modes
        rebalance(workspace, hive.rng, workspace.tuning.proposals, log_uniform(hive.rng, 0.03, 0.3))
        if problem.crews:
            modes[:] = mode_of[problem.mode_operation[modes]]
            workspace.mend_crews(sequence)
        else:
            by_due = bool(problem.agrees)
            in_first_gaps(
                workspace, hive.rng, by_due, reassigns=False, paced=False, patience=NO_WAITING, sequence=sequence
            )
