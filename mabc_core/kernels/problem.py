"""An instance packed for the kernels.

The three rank criteria of a triangular number (expected value, mode, spread) are linear and determine
it. Packed into one integer *key*, most significant first, the fuzzy sum is `+` and the ranking max is `max`.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mabc_core.model.bounds import Bounds
from mabc_core.model.exact import SAFE_HORIZON, ExactTimes, expected_times_four
from mabc_core.model.instance import Array, Instance

OBJECTIVES = ("makespan", "workload", "agreement")
MAKESPAN, WORKLOAD, AGREEMENT = range(3)
# A score holds minus the agreement in these units, so that rounding noise cannot split a tie.
AGREEMENT_UNIT = 1e12
# Move estimates add a head, a duration and a tail, which needs two spare bits below the sign.
KEY_BITS = 61


class KeyLayout(NamedTuple):
    sum_shift: int
    mode_shift: int
    mode_drop: int  # low bits that had to be given up
    spread_drop: int


class Problem(NamedTuple):
    """Times are in ticks. Indices are unsigned, which spares numba its check for negative ones."""

    first_operation: Array
    first_mode: Array
    mode_operation: Array
    mode_job: Array
    mode_machine: Array
    mode_key: Array
    mode_time: Array
    mode_cost: Array  # the key times the machine's price: how much scarce capacity the mode uses
    release_key: Array
    ready_key: Array
    release: Array
    ready: Array
    due: Array
    share: Array
    layout: KeyLayout
    chosen: tuple[bool, bool, bool]
    componentwise: bool
    wide: bool  # keys only guide the search; scores come from whole triangles
    tick: float  # in the user's unit of time
    typical_key: float  # of an operation on its best machine
    makespan_scale: float  # the lower bound, as a key
    optimum: int  # a single-objective score that nothing can beat


def build_problem(
    instance: Instance, exact: ExactTimes, bounds: Bounds, objectives: Collection[str], fuzzy_max: str
) -> Problem:
    tick = exact.grain * (exact.horizon // exact.grain // SAFE_HORIZON + 1)
    time, release, ready = (
        ((values + tick // 2) // tick).astype(np.int64) for values in (exact.mode_time, exact.release, exact.ready)
    )
    layout = _fit_layout(instance, time, int(max(release.max(), ready.max())))
    lossless = tick == exact.grain and layout.mode_drop == layout.spread_drop == 0
    key = pack_triangles(layout, time)
    cost = key * bounds.prices[instance.mode_machine]
    key_per_time = 4 * 2**layout.sum_shift * (exact.scale / tick)
    problem = Problem(
        first_operation=instance.first_operation.astype(np.int64),
        first_mode=instance.first_mode.astype(np.int64),
        mode_operation=instance.mode_operation.astype(np.uint32),
        mode_job=instance.operation_job[instance.mode_operation].astype(np.uint32),
        mode_machine=instance.mode_machine.astype(np.uint32),
        mode_key=key,
        mode_time=time,
        mode_cost=cost,
        release_key=_pack_crisp(layout, release),
        ready_key=_pack_crisp(layout, ready),
        release=release,
        ready=ready,
        due=np.asarray(exact.due / tick, float),
        share=instance.agreement_share,
        layout=layout,
        chosen=("makespan" in objectives, "workload" in objectives, "agreement" in objectives),
        componentwise=fuzzy_max == "componentwise",
        wide=fuzzy_max == "componentwise" or not lossless,
        tick=tick / exact.scale,
        typical_key=max(1.0, float(np.minimum.reduceat(key, instance.first_mode[:-1]).mean())),
        makespan_scale=max(1.0, bounds.makespan * key_per_time),
        optimum=int(np.iinfo(np.int64).min),
    )
    if len(objectives) > 1:
        return problem
    if problem.chosen[AGREEMENT]:
        return problem._replace(optimum=-round(3 * AGREEMENT_UNIT))
    return problem._replace(optimum=_least_key(problem, bounds)) if lossless else problem


def pack_triangles(layout: KeyLayout, triangles: Array) -> Array:
    mode, spread = triangles[..., 1], triangles[..., 2] - triangles[..., 0]
    return (
        (expected_times_four(triangles) << layout.sum_shift)
        + (mode >> layout.mode_drop << layout.mode_shift)
        + (spread >> layout.spread_drop)
    )


def score_values(problem: Problem, scores: Array) -> Array:
    """Scores as (expected makespan, expected workload, agreement)."""
    values = (scores >> problem.layout.sum_shift) * (problem.tick / 4)
    values[..., AGREEMENT] = -scores[..., AGREEMENT] / AGREEMENT_UNIT
    return values


def _pack_crisp(layout: KeyLayout, times: Array) -> Array:
    return pack_triangles(layout, np.stack([times] * 3, axis=-1))


def _fit_layout(instance: Instance, time: Array, latest_start: int) -> KeyLayout:
    """Size each field for the longest chain there can be. The expected value is never cut."""

    def bits(per_mode: Array, start: int) -> int:
        return (int(np.maximum.reduceat(per_mode, instance.first_mode[:-1]).sum()) + start).bit_length()

    sum_bits = bits(expected_times_four(time), 4 * latest_start)
    mode_bits = bits(time[:, 1], latest_start)
    spread_bits = bits(time[:, 2] - time[:, 0], 0)
    kept_mode = min(mode_bits, KEY_BITS - sum_bits)
    kept_spread = min(spread_bits, KEY_BITS - sum_bits - kept_mode)
    return KeyLayout(kept_mode + kept_spread, kept_spread, mode_bits - kept_mode, spread_bits - kept_spread)


def _least_key(problem: Problem, bounds: Bounds) -> int:
    """A bound on the whole rank: reaching the bound on the expected value leaves mode and spread open."""
    fastest = np.minimum.reduceat(problem.mode_key, problem.first_mode[:-1])
    tied = problem.first_mode[:-1][np.diff(problem.first_mode) == 1]
    tied_load = np.zeros(len(problem.ready), np.int64)
    np.add.at(tied_load, problem.mode_machine[tied], problem.mode_key[tied])
    least = max(fastest.max(), tied_load.max(), -(-fastest.sum() // len(tied_load)))
    if problem.chosen[MAKESPAN]:
        least = max(least, (problem.release_key + np.add.reduceat(fastest, problem.first_operation[:-1])).max())
    if (problem.mode_time[:, 0] == problem.mode_time[:, 2]).all():
        bound = bounds.makespan if problem.chosen[MAKESPAN] else bounds.workload
        least = max(least, _pack_crisp(problem.layout, np.array(round(bound / problem.tick))))
    return int(least)
