"""Whether a step's needs can be served now, and by whom. Of those who can, the first in a pool is taken."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import fill
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.model.crews import Crews, members, suits
from mabc_core.model.needs import NOBODY
from mabc_core.model.timing import serve


@by_reference
class Hands(NamedTuple):
    """Scratch space for finding crews."""

    crew: Array  # the one that was last found
    tried: Array  # per slot: how many of its pool have been
    pool_at: Array  # per pool: none of it can serve earlier


def new_hands(crews: Crews | None) -> Hands | None:
    if not crews:
        return None
    slots = crews.pool.shape[1]
    return Hands(np.zeros(slots, np.uint32), np.zeros(slots, np.int64), np.zeros(len(crews.serves)))


@kernel
def _there_from(crews: Crews, hands: Hands, holder: int, since: float, span: float) -> float:
    """The first instant from which a holder is there: for a whole `span`, if that is not 0."""
    nobody = hands.crew[:0]
    if span > 0:
        return serve(crews.staffing, holder, nobody, since, 0.0, span)
    return max(since, serve(crews.staffing, holder, nobody, float(int(since)), 1.0, 0.0) - 1)


@inlined
def _span_of(crews: Crews, mode: int, slot: int) -> float:
    return crews.staffing.unbroken[mode] if slot < crews.run_slots else 0.0


@kernel
def _pools_free_at(crews: Crews, hands: Hands, free: Array, mode: int, slots: int, now: float) -> float:
    """When each of a mode's first slots has someone. People only get busier, so a pool's answer can be kept."""
    instant = now
    for slot in range(slots):
        pool = crews.pool[mode, slot]
        if pool > 0 and hands.pool_at[pool] <= now:
            first = np.inf
            for holder in crews.member[members(crews, mode, slot)]:
                if free[holder] < first and first > now:
                    first = min(first, _there_from(crews, hands, holder, max(now, free[holder]), 0.0))
            hands.pool_at[pool] = first
        instant = max(instant, hands.pool_at[pool])
    return instant


@kernel
def _find_crew(
    crews: Crews, hands: Hands, free: Array, machine: int, mode: int, first: int, stop: int, now: float
) -> bool:
    """Find holders for the slots of one role. Two needs may want the same person, so it goes back where it must."""
    slot = first
    if first < stop:
        hands.tried[first] = 0
    while first <= slot < stop and crews.pool[mode, slot] > 0:
        pool = crews.member[members(crews, mode, slot)]
        if hands.tried[slot] == len(pool):
            slot -= 1
            continue
        holder = hands.crew[slot] = pool[hands.tried[slot]]
        hands.tried[slot] += 1
        if (
            free[holder] <= now
            and suits(crews, machine, mode, hands.crew, slot)
            and _there_from(crews, hands, holder, now, _span_of(crews, mode, slot)) <= now
        ):
            slot += 1
            if slot < stop:
                hands.tried[slot] = 0
    return slot >= first


@kernel
def served_at(crews: Crews, hands: Hands, free: Array, machine: int, mode: int, slots: int, now: float) -> float:
    """`now` if a mode's first slots can be served, and then `hands.crew` says by whom. Else when to ask again."""
    instant = _pools_free_at(crews, hands, free, mode, slots, now)
    if instant <= now and crews.staffing.unbroken[mode] > 0:
        instant = _there_from(crews, hands, machine, now, crews.staffing.unbroken[mode])
    if instant > now:
        return instant
    fill(hands.crew, NOBODY)
    can_run = _find_crew(crews, hands, free, machine, mode, 0, crews.run_slots, now)
    if can_run and _find_crew(crews, hands, free, machine, mode, crews.run_slots, slots, now):
        return now
    instant = np.inf
    for slot in range(slots):
        for holder in crews.member[members(crews, mode, slot)]:
            comes = _there_from(crews, hands, holder, max(now, free[holder]), _span_of(crews, mode, slot))
            if comes > now:
                instant = min(instant, comes)
    return instant
