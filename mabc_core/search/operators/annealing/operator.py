"""Annealing as a bee uses it: how hot, how long and how thrifty, on the whole schedule or in windows."""

from typing import Any, NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import copy
from mabc_core.compiling.jit import Build, entry, kernel
from mabc_core.compiling.rng import below, log_uniform, uniform
from mabc_core.model.objectives import AGREEMENT, MAKESPAN, TARDINESS
from mabc_core.search.graph.disjunctive import (
    MOST_LIKELY,
    Graph,
    choose_scenario,
    free_ranks,
    load_sequence,
    sort_by_start,
)
from mabc_core.search.hive import Hive
from mabc_core.search.operators.annealing.cliffs import NO_CLIFF, past_a_cliff
from mabc_core.search.operators.annealing.search import Walk, anneal
from mabc_core.search.operators.annealing.trail import Trail, new_trail, start_trail, take_stock
from mabc_core.search.operators.operator import CLOSURES, IDLE_BEE, SIMPLE_RULES, Bee, Improver
from mabc_core.search.operators.sweeping import Sweep, plan_sweep, sweep_windows
from mabc_core.search.operators.workspace import Workspace
from mabc_core.search.problem import Problem
from mabc_core.search.scoring import Weights, weight_of


class Temper(NamedTuple):
    """A bee's annealing, but for what depends on the size of the window. Heats are as a bee's."""

    weights: Weights
    heat: float
    last_heat: float
    factor: float  # on both, by the bee's objectives
    begin: float
    end: float
    thrift: float  # on the weight of priced machine time
    delay_price: float
    aimed: float
    cliff_chance: float
    exchanges: bool


@kernel
def _walk(problem: Problem, graph: Graph, rng: Array, temper: Temper, cliff: int, work: int) -> Walk:
    """Plan a walk over all that is free in the graph, which visits about `work` operations."""
    tuning = problem.tuning
    first, stop = free_ranks(graph)
    machines = len(problem.price)
    operations = stop - first
    evaluations = max(work // operations, 32)
    # A walk that is cut short has no time to repair what heat would break.
    unit = problem.typical_key / machines * min(1.0, evaluations / (20 * operations)) * temper.factor
    fall = temper.last_heat / temper.heat
    return Walk(
        first=unit * temper.heat * fall**temper.begin,
        last=unit * temper.heat * fall**temper.end,
        proposals=min(tuning.proposals * operations, 2 * evaluations * machines),
        evaluations=evaluations,
        thrift=temper.thrift * log_uniform(rng, 0.3, 1.5) / machines,
        delay_price=temper.delay_price,
        aimed=temper.aimed,
        cliff=cliff,
        exchanges=temper.exchanges,
    )


@kernel
def _prepare(problem: Problem, graph: Graph, trail: Trail, temper: Temper) -> None:
    if trail.border:
        copy(graph.tail, trail.border.makespan_tail)
    start_trail(problem, graph, trail)
    take_stock(problem, graph, trail, trail.decoder.jobs, temper.weights)


@kernel
def _search(
    problem: Problem, hive: Hive, graph: Graph, trail: Trail, temper: Temper, work: int, sequence: Array
) -> None:
    anneal(
        problem, hive, graph, trail, temper.weights, _walk(problem, graph, hive.rng, temper, NO_CLIFF, work), sequence
    )


@entry
def _anneal(
    problem: Problem, hive: Hive, graph: Graph, trail: Trail, sweep: Sweep, temper: Temper, sequence: Array
) -> None:
    cliff = NO_CLIFF
    if problem.hours:
        if uniform(hive.rng) < temper.cliff_chance:
            cliff = past_a_cliff(problem, trail.decoder, sequence)
        choose_scenario(problem, graph, MOST_LIKELY + below(hive.rng, 2) if cliff == NO_CLIFF else cliff)
    if graph.window:
        sweep_windows(problem, hive, graph, graph.window, sweep, trail, temper, sequence, _prepare, _search)
    else:
        load_sequence(problem, graph, sequence)
        walk = _walk(problem, graph, hive.rng, temper, cliff, sweep.work)
        anneal(problem, hive, graph, trail, temper.weights, walk, sequence)
        sort_by_start(problem, graph, sequence)


class Annealing(Improver):
    """Simulated annealing on fuzzy times, in any direction of the front."""

    knows = SIMPLE_RULES | CLOSURES
    part = "annealing"
    suits_all = True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._trail = new_trail(workspace.fuzzy_problem, in_windows=workspace.tactics.window > 0)
        self.parts = ("screening", "exchanges", "aiming") if self._trail.aims else ("screening", "exchanges")

    def builds(self) -> list[Build]:
        return [_anneal.build(*self._arguments(self.workspace.blank, IDLE_BEE, self.workspace.new_sequence()))]

    def improve(self, hive: Hive, bee: Bee, sequence: Array) -> None:
        _anneal(*self._arguments(self.workspace.fuzzy_hive(hive), bee, sequence))

    def _arguments(self, hive: Hive, bee: Bee, sequence: Array) -> tuple[Any, ...]:
        workspace = self.workspace
        tuning = workspace.tuning
        size = max(1, workspace.tactics.window // tuning.narrower_for_annealing)
        sweep = plan_sweep(workspace, bee, size, lambda size: tuning.window_evaluations * size**2)
        return workspace.fuzzy_problem, hive, workspace.graph, self._trail, sweep, self._temper(bee), sequence

    def _temper(self, bee: Bee) -> Temper:
        workspace = self.workspace
        tuning = workspace.tuning
        problem = workspace.fuzzy_problem
        of_makespan, of_tardiness, of_agreement = (
            weight_of(problem, bee.weights, objective) for objective in (MAKESPAN, TARDINESS, AGREEMENT)
        )

        def blend(share: float, factor: float) -> float:
            return 1 + share * (factor - 1)

        factor = blend(of_tardiness, tuning.late_heat)
        thrift = blend(of_tardiness, tuning.late_thrift)
        strictness = 1.0
        aimed = tuning.aimed
        if problem.hours:
            factor = blend(of_makespan + of_tardiness, tuning.closed_heat)
            thrift = 1.0
            strictness = blend(of_makespan + of_tardiness, tuning.closed_screen)
            aimed = tuning.aimed if of_tardiness > 0 else tuning.aimed_among_closures
        timely = max(of_makespan + of_tardiness + of_agreement, 1e-9)
        return Temper(
            weights=bee.weights,
            heat=bee.heat,
            last_heat=tuning.last_heat * blend(of_tardiness, tuning.late_last_heat),
            factor=factor,
            begin=bee.begin,
            end=bee.end,
            thrift=(1 - of_agreement / 2) * thrift,
            delay_price=tuning.delay_price * timely * strictness * workspace.uses("screening"),
            aimed=aimed * workspace.uses("aiming"),
            cliff_chance=tuning.cliff_chance * (of_makespan == 1) * workspace.uses("aiming"),
            exchanges=workspace.uses("exchanges"),
        )
