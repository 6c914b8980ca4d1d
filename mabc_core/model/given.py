"""What no plan can change: when holders and jobs are first free, once a re-plan's fixed work is done.

Tables of instants have a row for each thing. Their columns are the corners of a triangle, or else drawn weeks.
"""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.drawn_plan import KeptOrder
from mabc_core.model.fuzzy import crisp, delay
from mabc_core.model.network import NOWHERE
from mabc_core.model.sampler import WIDTH
from mabc_core.model.timetable import Solution, Timetabler


class Fixed(NamedTuple):
    """How the work that a re-plan has fixed goes, and what else the rest has to wait for."""

    done: Array  # per operation, as are the next two
    sent: Array  # its first box
    pinned: Array
    free: Array  # per holder
    released: Array  # per job
    delivered: Array  # per delivery


class Given(NamedTuple):
    """What the work that is left has to go by. The first three are the given nodes of all its networks."""

    ready: Array  # per holder
    release: Array  # per job: when it may go on, or has ended
    lots: Array  # per job: when the last box leaves its fixed work. Empty if no job has any to wait for
    earliest: Array  # per operation that is left: when pins, deliveries and links allow it
    parts: Array  # when fixed work is done with a part that has yet to travel
    journeys: Array  # per part: the machine that it is at, and the operation that waits for it

    def as_nodes(self) -> tuple[Array, Array, Array]:
        """With a further node for each wait: the ends of all, and the `links` and `origins` that `recast` takes."""
        held = np.flatnonzero(self.earliest.any(axis=1))
        ends = np.concatenate([self.ready, self.release, self.lots, self.earliest[held], self.parts])
        waiters = np.concatenate([held, self.journeys[:, 1]])
        nodes = len(self.earliest) + len(ends)
        links = np.column_stack([np.arange(nodes - len(waiters), nodes), waiters])
        return ends, links, np.concatenate([np.full(len(held), NOWHERE), self.journeys[:, 0]])


def varies(timetabler: Timetabler) -> bool:
    """Whether what is given may differ from week to week."""
    return bool(len(timetabler.fixed) or timetabler.allotments)


def _as_stated(timetabler: Timetabler) -> Fixed:
    """Before any work or delay, in exact times: one instant for each row."""
    exact = timetabler.exact
    nothing = np.zeros_like(exact.not_before)
    return Fixed(
        done=nothing,
        sent=nothing,
        pinned=exact.not_before,
        free=np.maximum(np.concatenate([exact.ready, exact.resource_ready]), timetabler.at),
        released=np.maximum(exact.release, timetabler.at),
        delivered=exact.delivery_at,
    )


def fixed_in_triangles(timetabler: Timetabler) -> Fixed:
    """In exact times."""
    fixed = Fixed(*map(crisp, _as_stated(timetabler)))
    fixed = fixed._replace(delivered=fixed.delivered + timetabler.exact.delivery_delay)
    if not timetabler.progress:
        return fixed
    decoded = timetabler.decode(timetabler.steps(Solution(timetabler.fixed[:0])))
    return fixed._replace(done=decoded.done, sent=decoded.sent, free=decoded.free)


def fixed_in_weeks(
    timetabler: Timetabler,
    seed: int,
    purpose: int,
    first: int,
    blocks: int,
    ticks_per_unit: float,
    identities: Array | None = None,
) -> Fixed:
    """In ticks, for each week of some blocks. Where all weeks are alike, it has those of one."""
    instance = timetabler.instance
    operations = instance.num_operations
    weeks = WIDTH * (blocks if varies(timetabler) else 1)
    stated = (np.asarray(table * (ticks_per_unit / timetabler.exact.scale), float) for table in _as_stated(timetabler))
    fixed = Fixed(*(np.broadcast_to(table[:, None], (len(table), weeks)) for table in stated))
    if not varies(timetabler):
        return fixed
    plan = KeptOrder(timetabler, Solution(timetabler.fixed[:0]), seed, purpose, identities)
    factor = ticks_per_unit / plan.scale
    done = plan.done(np.arange(len(plan.replay.end)), first, blocks).T * factor
    sent = plan.done(np.arange(operations), first, blocks, first_boxes=True).T * factor if instance.has_boxes else done
    return fixed._replace(
        done=done[:operations],
        sent=sent[:operations],
        free=done[operations : operations + len(instance.holders)],
        delivered=done[timetabler.first_delivery :],
    )


def given_after(timetabler: Timetabler, fixed: Fixed, componentwise: bool = True) -> Given:
    """Weeks are always `componentwise`."""
    instance = timetabler.instance
    machine_of = _fixed_machines(timetabler)
    is_open = machine_of < 0
    arcs = np.flatnonzero(~is_open[instance.precedences[:, 0]] & is_open[instance.precedences[:, 1]])
    earlier, later = instance.precedences[arcs].T
    is_link = arcs >= len(instance.precedences) - len(instance.links)  # which waits for the whole lot
    passed = np.where(is_link[:, None], fixed.done[earlier], fixed.sent[earlier])
    earliest = fixed.pinned.copy()
    delay(earliest, later, passed, componentwise)
    deliveries, users = (
        np.array([(each.delivery, each.operation) for each in timetabler.allotments], int).reshape(-1, 2).T
    )
    delay(earliest, users, fixed.delivered[deliveries], componentwise)
    last = instance.first_operation[1:] - 1
    senders = _senders(timetabler)
    travels = np.full(len(arcs), bool(instance.transport))
    return Given(
        ready=fixed.free,
        release=np.where(is_open[last, None], fixed.released, fixed.done[last]),
        lots=np.where(senders[:, None] >= 0, fixed.done[senders], 0),
        earliest=earliest[is_open],
        parts=passed[travels],
        journeys=np.column_stack([machine_of[earlier], np.cumsum(is_open)[later] - 1])[travels],
    )


def origins_of(timetabler: Timetabler) -> Array:
    """For the holders, releases and lots of a `Given`: the machine from which the part has yet to travel."""
    instance = timetabler.instance
    senders = _senders(timetabler)
    machines = np.where(senders >= 0, _fixed_machines(timetabler)[senders], NOWHERE)
    return np.concatenate([np.full(len(instance.holders) + instance.num_jobs, NOWHERE), machines])


def _fixed_machines(timetabler: Timetabler) -> Array:
    """The machine of each operation that a re-plan has fixed, and -1 for one that is left to plan."""
    instance = timetabler.instance
    machine_of = np.full(instance.num_operations, -1)
    machine_of[instance.mode_operation[timetabler.fixed]] = instance.mode_machine[timetabler.fixed]
    return machine_of


def _senders(timetabler: Timetabler) -> Array:
    """Per job: the fixed step that sends boxes to one that is left to plan, or -1. Empty if there is none at all."""
    instance = timetabler.instance
    is_open = _fixed_machines(timetabler) < 0
    steps = np.flatnonzero(instance.in_boxes & ~is_open & np.roll(is_open, -1))
    senders = np.full(instance.num_jobs if len(steps) else 0, -1)
    senders[instance.operation_job[steps]] = steps
    return senders
