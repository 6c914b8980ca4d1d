"""The weeks that a search plans for, and a schedule's scores in them. `drawing.py` builds them.

They are drawn as a simulation draws them, or are the corners of the triangles. The search may round their times and
calendars, so no reported figure comes from here.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.lanes import any_below, larger, mean, spread
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below
from mabc_core.model.instance import FIRMNESS
from mabc_core.model.network import Links, Network
from mabc_core.model.replay import Replay, begin, take_turns
from mabc_core.model.sampler import WORST
from mabc_core.model.timing import done_at

# Scores of lateness that stand for none in any week, and for none in the weeks that were drawn.
NEVER_LATE = 0
NOT_SEEN_LATE = 1
MOST_BLOCKS = 2**27
LARGEST_SCORE = 2.0**61  # a rough week can end at any time


@by_reference
class Weeks(NamedTuple):
    """A shop whose times are drawn, with its due dates. Times are in ticks."""

    network: Network
    arcs: Links  # all of them, with the jobs' own
    blocks: int  # the archive judges by the first so many
    likely: Array  # per mode: its most likely time
    likely_lag: Array  # per node
    due: Array  # per operation
    weight: Array  # per operation: its job's if it ends one that is due, or else 0
    ends_job: Array  # per operation
    last_operations: Array  # those that end a job
    settled: float = 0.0  # the weighted lateness of jobs that have no work left
    settled_finish: float = 0.0  # when the last of those ends, on average
    points: float = 1.0  # of a score of lateness, for one weighted tick
    finish_points: float = 1.0  # of one of the finish, for a tick
    exact_until: float = 0.0  # up to this instant, there is a worst week, and it is timed without rounding


@inlined
def fresh_block(weeks: Weeks, rng: Array) -> int:
    """The number of one that the archive does not judge by. The next few are none of those either."""
    return weeks.blocks + below(rng, MOST_BLOCKS)


@inlined
def _may_be_late(weeks: Weeks, replay: Replay) -> bool:
    for operation in weeks.last_operations:
        limit = min(weeks.due[operation], weeks.exact_until)
        if weeks.weight[operation] > 0 and any_below(limit - done_at(weeks.network, WORST, replay.end, operation), 0):
            return True
    return False


@kernel
def drawn_scores(weeks: Weeks, replay: Replay, modes: Array, crews: Array, turns: Array) -> tuple[int, int]:
    """A schedule's mean weighted lateness and its mean finish, in the weeks that the archive judges by, as scores."""
    network = weeks.network
    lateness = weeks.settled
    finish = 0.0
    for block in range(weeks.blocks):
        begin(network, replay, block)
        take_turns(network, replay, block, modes, crews, turns)
        late = spread(replay.end, 0)
        last = spread(replay.end, weeks.settled_finish)
        for operation in weeks.last_operations:
            done = done_at(network, block, replay.end, operation)
            late = late + larger(done - weeks.due[operation], 0) * weeks.weight[operation]
            last = larger(last, done)
        lateness += mean(late) / weeks.blocks
        finish += mean(last) / weeks.blocks
    finish_score = ceil(min(finish * weeks.finish_points, LARGEST_SCORE))
    if lateness > 0:
        return ceil(min(lateness * weeks.points, LARGEST_SCORE)), finish_score
    begin(network, replay, WORST)
    take_turns(network, replay, WORST, modes, crews, turns)
    return NOT_SEEN_LATE if _may_be_late(weeks, replay) else NEVER_LATE, finish_score


def mean_weight(weeks: Weeks) -> float:
    """The mean weight of the jobs that are due, without those that outweigh the others by far, as firm ones do."""
    weights = np.sort(weeks.weight[weeks.weight > 0])
    return float(weights[weights < FIRMNESS * weights[(len(weights) - 1) // 2]].mean()) if len(weights) else 1.0
