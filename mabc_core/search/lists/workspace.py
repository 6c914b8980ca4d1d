"""How lists are judged: exactly, by their schedule and by some fixed weeks, or roughly, by one week of a trial."""

from collections.abc import Collection
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build
from mabc_core.compiling.rng import uniform
from mabc_core.model.drawn_plan import weighted
from mabc_core.model.objectives import (
    AGREEMENT,
    CHANGES,
    FINISH,
    LATENESS,
    MAKESPAN,
    NUDGE,
    OBJECTIVES,
    TARDINESS,
    WORKLOAD,
)
from mabc_core.search.archive import offer
from mabc_core.search.drawing import span_ahead
from mabc_core.search.hive import EVALUATIONS, Hive
from mabc_core.search.keys import pack
from mabc_core.search.lists.evolution import Cost, Trials, weighted_lateness
from mabc_core.search.lists.plain_rule import list_builds
from mabc_core.search.lists.terms import Terms
from mabc_core.search.lists.vectors import as_vector, blend
from mabc_core.search.operators.pricing.market import market_of
from mabc_core.search.operators.workspace import Tactics, Workspace
from mabc_core.search.problem import Problem, Score
from mabc_core.search.scoring import Weights
from mabc_core.search.solutions import some_solution
from mabc_core.search.weeks import LARGEST_SCORE, NEVER_LATE, NOT_SEEN_LATE

FEWEST_WEEKS = 8


def stint_of(problem: Problem) -> int:
    """The weeks in a *stint* of work. A plan is judged in one, and a bee takes two."""
    affordable = round(problem.tuning.stint_work / len(problem.order) / FEWEST_WEEKS) * FEWEST_WEEKS
    return max(FEWEST_WEEKS, min(affordable, problem.tuning.longest_stint))


class ListWorkspace(Workspace):
    """Its sequences are vectors of priorities."""

    def __init__(self, problem: Problem, tactics: Tactics, disabled: Collection[str] = ()) -> None:
        super().__init__(problem, tactics, disabled)
        assert problem.lists
        self.space = problem.lists
        self.fuzzy_problem = problem
        self.stint = stint_of(problem)
        self._terms: tuple[Array, Terms] | None = None
        self._scored: dict[bytes, Score] = {}

    @cached_property
    def trials(self) -> Trials:
        return Trials(self.space)

    def terms(self, starts: Array) -> Terms:
        """For an island's priced `starts`, which are in buckets, or empty."""
        problem = self.problem
        if not (self._terms and np.array_equal(self._terms[0], starts)):
            priced = None
            if len(starts):
                priced = (span_ahead(problem)[0] + starts * self.shared(market_of).bucket) * problem.tick
            self._terms = starts, Terms(self.space, priced)
        return self._terms[1]

    def builds(self) -> list[Build]:
        timetabler = self.space.drawn.timetabler
        return [
            *list_builds(self.space),
            *timetabler.builds(some_solution(self.problem, timetabler.exact)),
            offer.build(self._finds, self.new_sequence(), (0, 0, 0), self.problem.chosen),
        ]

    def score(self, sequence: Array) -> Score:
        """A colony often asks again for one of the last few, and it takes a whole stint."""
        key = sequence.tobytes()
        if key not in self._scored:
            self._scored = dict(list(self._scored.items())[-2:]) | {key: self._score(sequence)}
        return self._scored[key]

    def judge(self, hive: Hive, sequence: Array) -> Score:
        score = self.score(sequence)
        hive.counters[EVALUATIONS] += self.stint
        offer(hive.archive, sequence, score, self.problem.chosen)
        return score

    def judge_fuzzily(self, hive: Hive, sequence: Array) -> Score:
        return self.judge(hive, sequence)

    def are_twins(self, first: Array, second: Array) -> bool:
        return np.array_equal(first, second)

    def cross(self, hive: Hive, spare: Array, incumbent: Array) -> Array:
        return blend(spare, incumbent, uniform(hive.rng))

    def _score(self, sequence: Array) -> Score:
        drawn = self.space.drawn
        timetabler = drawn.timetabler
        values = timetabler(self.space.solution(sequence)).values
        if self.drawn_aim is not None:
            weeks = self.trials.job_ends(as_vector(sequence), 1 if timetabler.is_crisp else self.stint)
            values["lateness"] = self._costs[LATENESS](weeks, weeks).mean()
            values["finish"] = weeks.max(axis=1).mean() / drawn.ticks.scale
        names = list(OBJECTIVES)
        first, second, third = (
            self._points(slot, values.get(names[objective], 0)) for slot, objective in enumerate(self.problem.slots)
        )
        return first, second, third

    def _points(self, slot: int, value: Any) -> int:
        """An objective's value as a score."""
        problem = self.problem
        objective = problem.slots[slot]
        unit = problem.readings[slot].unit
        if isinstance(value, tuple):
            layout = problem.tardiness.layout if problem.tardiness and objective == TARDINESS else problem.layout
            low, mode, high = (round(corner / (4 * unit)) for corner in value)
            return pack(layout, (low, mode, high))
        if objective == LATENESS and value == 0:
            return NEVER_LATE if self.space.drawn.timetabler.is_crisp else NOT_SEEN_LATE
        return ceil(min(value / unit, LARGEST_SCORE))

    def cost_along(self, weights: Weights) -> Cost:
        """What one week costs in a direction. Its ends stand in for the schedule's, which vary far more jerkily."""
        problem = self.problem
        parts = [
            (weight * rate * 2**reading.shift / reading.unit, self._costs[objective])
            for objective, weight, rate, reading in zip(
                problem.slots, weights, problem.rates, problem.readings, strict=True
            )
            if weight > 0 and objective != CHANGES
        ]
        return lambda ends, taken: sum((price * cost(ends, taken) for price, cost in parts), np.zeros(len(ends)))

    @cached_property
    def _costs(self) -> dict[int, Cost]:
        drawn = self.space.drawn
        network = drawn.likely.network
        scale = drawn.ticks.scale
        opens, core_opens, core_closes, closes = drawn.ticks.of(drawn.timetabler.exact.due).T

        def last_end(ends: Array, taken: Array) -> Array:
            return ends.max(axis=1) / scale

        def workload(ends: Array, taken: Array) -> Array:
            loads = [np.bincount(network.mode_machine[modes], network.times.mode[modes, 1]) for modes in taken]
            return np.array([load.max() for load in loads]) / scale

        def agreement(ends: Array, taken: Array) -> Array:
            early = np.clip((ends - opens + NUDGE) / (core_opens - opens + NUDGE), 0, 1)
            late = np.clip((closes - ends + NUDGE) / (closes - core_closes + NUDGE), 0, 1)
            return weighted(early + late + np.minimum(early, late), self.problem.share)

        late = weighted_lateness(self.space)
        return {
            MAKESPAN: last_end,
            FINISH: last_end,
            WORKLOAD: workload,
            AGREEMENT: agreement,
            TARDINESS: late,
            LATENESS: late,
        }
