"""Moving a whole job in time, which single moves cannot do."""

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import sort_by
from mabc_core.compiling.jit import Build, entry
from mabc_core.compiling.rng import below, uniform
from mabc_core.model.objectives import AGREEMENT, TARDINESS
from mabc_core.search.graph.disjunctive import (
    MOST_LIKELY,
    Graph,
    build,
    choose_scenario,
    completion,
    head,
    store_sequence,
)
from mabc_core.search.hive import Hive
from mabc_core.search.keys import ticks_to_key
from mabc_core.search.operators.operator import CLOSURES, SIMPLE_RULES, Bee, Improver
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import weight_of
from mabc_core.search.sequences import SequenceScratch, mend_links

JOBS_TRIED = 32


@entry
def retime_job(
    problem: Problem, graph: Graph, buffers: SequenceScratch, rng: Array, by_window: bool, sequence: Array
) -> None:
    """Put a job that is early or late into its window. Or, for tardiness, move a late one forward or any other back.

    Agreement is flat outside the window, and a job gains nothing until all of its operations have passed their queues.
    """
    choose_scenario(problem, graph, MOST_LIKELY)
    build(problem, graph, sequence)
    for operation in range(len(sequence)):
        graph.priority[operation] = head(graph, operation)
    for _ in range(JOBS_TRIED):
        job = below(rng, len(problem.share))
        first = problem.first_operation[job]
        last = problem.first_operation[job + 1] - 1
        opens = ticks_to_key(problem, problem.due[job, 1])
        closes = ticks_to_key(problem, problem.due[job, 2])
        end = completion(graph, job)
        if first > last or problem.share[job] == 0 or (by_window and opens <= end <= closes):
            continue
        target = min(max(opens, min(closes, end)), 2 * problem.makespan_scale)
        if not by_window:
            makes_way = end <= closes or below(rng, 3) == 0
            target = end + uniform(rng) * (0.5 * problem.makespan_scale if makes_way else closes - end)
        elif problem.holds and end < opens:
            graph.mode[last] = problem.holds.waiting[graph.mode[last]]
            target = opens
        flow_factor = 1 + 0.5 * uniform(rng)
        for operation in range(last, first - 1, -1):
            target -= flow_factor * graph.duration[operation] + graph.keys.lag[operation]
            graph.priority[operation] = int(max(0.0, target))
        break
    sort_by(graph.order, graph.priority, graph.buffer)
    store_sequence(graph, sequence)
    mend_links(problem, buffers, sequence)


class Retiming(Improver):
    """Now and then moves a whole job, before annealing mends what that upsets."""

    knows = SIMPLE_RULES | CLOSURES
    part = "retiming"
    serves = ("agreement", "tardiness")
    finishes = False

    def builds(self) -> list[Build]:
        workspace = self.workspace
        return [retime_job.build(*self._arguments(workspace.blank), True, workspace.new_sequence())]

    def suits(self, hive: Hive, bee: Bee) -> bool:
        return bee.begin == 0

    def improve(self, hive: Hive, bee: Bee, sequence: Array) -> None:
        problem = self.workspace.fuzzy_problem
        chances = {AGREEMENT: problem.tuning.retiming_chance, TARDINESS: problem.tuning.hastening_chance}
        for objective, chance in chances.items():
            if weight_of(problem, bee.weights, objective) > 0 and uniform(hive.rng) < chance:
                retime_job(*self._arguments(hive), objective == AGREEMENT, sequence)
                return

    def _arguments(self, hive: Hive) -> tuple[Problem, Graph, SequenceScratch, Array]:
        return self.workspace.fuzzy_problem, self.workspace.graph, self.workspace.buffers, hive.rng
