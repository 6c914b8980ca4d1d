"""Who can serve what, as kernels see it."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.reference import by_reference
from mabc_core.model.needs import NEVER, NOBODY, Pool
from mabc_core.model.network import Staffing
from mabc_core.model.pending import Pending
from mabc_core.model.rota import Rota, line_of
from mabc_core.model.timetable import Timetabler


@by_reference
class Crews(NamedTuple):
    """Who can serve what. A mode whose time depends on the person is there once for each, the quickest first."""

    pool: Array  # (modes, slots); pool 0 is empty, and stands for no need
    usual: Array  # (modes, slots): a crew that can do it
    first_member: Array  # per pool, into `member`
    member: Array
    serves: Array  # (pools, holders). NOBODY serves pool 0
    span: Array  # per mode: its highest time in the shop's unit if it may not pause, or else 0
    run_slots: int
    staffing: Staffing


def crews_of(timetabler: Timetabler, pending: Pending, modes: Array, highest: Array, rota: Rota | None) -> Crews:
    """For some of the pending `modes`, whose `highest` times are in the ticks of the `rota`."""
    instance = timetabler.instance
    ways = pending.ways
    numbers: dict[Pool, int] = {(): 0}
    pools = [[numbers.setdefault(pool, len(numbers)) for pool in way.pools] for way in ways]
    serves = np.zeros((len(numbers), len(instance.holders)), bool)
    shape = (len(ways), instance.needs.slots)
    for pool, number in numbers.items():
        serves[number, list(pool or [NOBODY])] = True
    is_unbroken = np.array(instance.unbroken)[instance.mode_operation[pending.modes]]
    spans = np.zeros(len(ways))
    for mode in np.flatnonzero(is_unbroken):
        spans[mode] = instance.highest_time(pending.modes[mode], ways[mode].person)
    return Crews(
        pool=np.array(pools, np.uint32).reshape(shape)[modes],
        usual=np.array([way.usual for way in ways], np.uint32).reshape(shape)[modes],
        first_member=np.cumsum([0, *map(len, numbers)]),
        member=np.array([holder for pool in numbers for holder in pool], np.uint32),
        serves=serves,
        span=spans[modes],
        run_slots=instance.needs.run_slots,
        staffing=timetabler.staffing(highest * is_unbroken[modes])._replace(rota=rota, origin=pending.origin),
    )


@inlined
def first_of_role(crews: Crews, slot: int) -> int:
    """The first slot of the run, or of the changeover."""
    return 0 if slot < crews.run_slots else crews.run_slots


@inlined
def suits(crews: Crews, machine: int, mode: int, crew: Array, slot: int) -> bool:
    """Whether a slot's holder can serve, together with those in the role's earlier slots."""
    holder = crew[slot]
    first = first_of_role(crews, slot)
    if not crews.serves[crews.pool[mode, slot], holder]:
        return False
    for earlier in range(first, slot):
        if crew[earlier] == holder and holder != NOBODY:
            return False
    if crews.staffing.rota:
        line = line_of(crews.staffing.rota, machine, crew[first : slot + 1])
        return line != NEVER and (slot >= crews.run_slots or crews.staffing.rota.longest[line] >= crews.span[mode])
    return True


@inlined
def members(crews: Crews, mode: int, slot: int) -> slice:
    pool = crews.pool[mode, slot]
    return slice(crews.first_member[pool], crews.first_member[pool + 1])
