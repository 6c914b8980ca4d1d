"""Bees for a front with lateness that serve its other objectives. They go by fuzzy tardiness in its place.

What they find is kept in an archive of their own, whose members are then judged for real.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.algorithms import crew_bees
from mabc_core.algorithms.crew_bees import Kit
from mabc_core.algorithms.improving import Scratch, improve, new_scratch
from mabc_core.algorithms.mabc import construct, elite_cooling, wander
from mabc_core.algorithms.priced import Pricing
from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.model.objectives import LATENESS, TARDINESS
from mabc_core.search.archive import Archive, new_archive
from mabc_core.search.hive import Hive, Rules, blank_hive, judge_solution
from mabc_core.search.operators.week_annealing.search import WalkScratch
from mabc_core.search.problem import Problem, sequence_length
from mabc_core.search.scoring import Weights

NOTHING, CONSTRUCT, IMPROVE = range(3)
# Operations in the archive, and the fewest and most schedules that this may come to.
ARCHIVED, FEWEST, MOST = 4000, 4, 50


class Guide(NamedTuple):
    problem: Problem
    scratch: Scratch | Kit
    archive: Archive


def new_guide(problem: Problem, pricing: Pricing, workshop: WalkScratch) -> Guide:
    """It runs the kernel once, which compiles it."""
    assert problem.tardiness
    slots, rates, slot = list(problem.slots), list(problem.rates), problem.slots.index(LATENESS)
    slots[slot], rates[slot] = TARDINESS, problem.tardiness.rate
    stand_in = problem._replace(weeks=None, slots=tuple(slots), rates=tuple(rates))  # type: ignore[arg-type]
    archive = new_archive(int(np.clip(ARCHIVED // len(problem.order), FEWEST, MOST)), sequence_length(problem))
    if problem.crews:
        return Guide(stand_in, crew_bees.new_kit(stand_in, pricing, workshop), archive)
    scratch = new_scratch(stand_in)
    rules = Rules(0.0, 0, np.zeros(2, np.int64), 0, np.zeros(1), np.array([0, 1]))
    _work(stand_in, blank_hive(archive), rules, scratch, (0.0, 0.0, 0.0), NOTHING)
    return Guide(stand_in, scratch, archive)


@entry
def _work(problem: Problem, hive: Hive, rules: Rules, scratch: Scratch, weights: Weights, task: int) -> None:
    if task == CONSTRUCT:
        construct(problem, hive, rules, scratch, weights)
    elif task == IMPROVE:
        judge_solution(problem, hive, scratch.decoder, scratch.buffers.current)
        improve(problem, hive, rules, scratch, weights, elite_cooling(problem, hive))
        wander(problem, hive, scratch.buffers)


def guided(guide: Guide, hive: Hive, rules: Rules, weights: Weights, start: Array | None) -> list[Array]:
    """Improve on a start, or construct one. Returns what is worth judging, with the end of the walk last."""
    guide.archive.size[0], current, hive = 0, guide.scratch.buffers.current, hive._replace(archive=guide.archive)
    if isinstance(guide.scratch, Kit):
        if start is None:
            return crew_bees.starts(guide.scratch, hive, rules, weights)
        current = start.copy()
        crew_bees.improve(guide.scratch, hive, rules, weights, elite_cooling(guide.problem, hive).heat, current)
        return [*guide.archive.sequences[: guide.archive.size[0]], current]
    if start is not None:
        current[:] = start
    task = CONSTRUCT if start is None else IMPROVE
    _work(guide.problem, hive, rules, guide.scratch, weights, task)
    return [*guide.archive.sequences[: guide.archive.size[0]], current]
