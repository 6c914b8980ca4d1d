"""The lateness that a run reports: from weeks that its search never saw, and the same ones for all of its plans."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.compiling.lanes import new_table, store
from mabc_core.model.timetable import Timetabler
from mabc_core.model.weeks import Weeks
from mabc_core.search.drawing import REPORT, drawn_weeks
from mabc_core.search.lateness import Replay, late_in, new_replay
from mabc_core.search.problem import Problem

# Operations times draws for one plan, about 15 ms: a job that is told to stop has only seconds to save its front.
WORK, FEWEST_DRAWS, MOST_DRAWS = 5_000_000, 256, 4096


class Estimates(NamedTuple):
    """Per plan, in the shop's unit."""

    mean: Array
    error: Array  # the standard error of independent draws, which stratified ones stay below
    draws: int


@entry
def _late_by_week(problem: Problem, weeks: Weeks, replay: Replay, sequence: Array, totals: Array) -> None:
    for block in range(len(totals)):
        store(totals, block, late_in(problem, weeks, replay, sequence, block, False))


def reported_lateness(
    problem: Problem, timetabler: Timetabler, weight: Array, sequences: Sequence[Array], seed: int, horizon: float
) -> Estimates:
    """With a `weight` per job. No plan may end later than the `horizon`, in the shop's unit, even in its worst week."""
    shop = problem._replace(weeks=None, tardiness=None, baseline=None, in_windows=False)
    weight = np.where(timetabler.instance.has_window, weight, 0.0)
    draws = int(np.clip(WORK // timetabler.instance.num_operations, FEWEST_DRAWS, MOST_DRAWS))
    weeks = drawn_weeks(shop, timetabler, weight, draws, (seed, REPORT), int(horizon / problem.tick) + 1)
    replay, totals = new_replay(shop, weeks), new_table((len(weeks.given),), weeks.given.dtype)
    late = np.zeros((len(sequences), totals["lanes"].size))
    for row, sequence in zip(late, sequences, strict=True):
        _late_by_week(shop, weeks, replay, np.array(sequence), totals)
        row[:] = (totals["lanes"].ravel().astype(float) + weeks.settled) * problem.tick
    return Estimates(late.mean(axis=1), late.std(axis=1) / late.shape[1] ** 0.5, late.shape[1])
