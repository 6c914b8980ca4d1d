"""What no plan can change, week by week: when holders and jobs are first free, once a re-plan's fixed work is done."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.drawn_plan import KeptOrder
from mabc_core.model.exact import ExactTimes
from mabc_core.model.network import NOWHERE
from mabc_core.model.pending import fixed_machines
from mabc_core.model.sampler import WIDTH
from mabc_core.model.timetable import Solution, Timetabler


class Given(NamedTuple):
    """Instants in ticks, with a column per week."""

    ready: Array  # per holder
    release: Array  # per job: when it may go on, or has ended
    earliest: Array  # per operation that is left: when pins and links allow it
    parts: Array  # when fixed work is done with a part that has yet to travel
    journeys: Array  # per part: the machine that it is at, and the operation that waits for it

    def as_nodes(self) -> tuple[Array, Array, Array]:
        """The ends of a network's given nodes, the links from them, and the machines at which their parts are.

        Each operation that a pin or fixed work holds up gets a node for that.
        """
        held = np.flatnonzero(self.earliest.any(axis=1))
        ends = np.concatenate([self.ready, self.release, self.earliest[held], self.parts])
        waiters = np.concatenate([held, self.journeys[:, 1]])
        nodes = len(self.earliest) + len(ends)
        links = np.column_stack([np.arange(nodes - len(waiters), nodes), waiters])
        return ends, links, np.concatenate([np.full(len(ends) - len(self.parts), NOWHERE), self.journeys[:, 0]])


def done_with_fixed_work(
    timetabler: Timetabler,
    seed: int,
    purpose: int,
    first: int,
    blocks: int,
    ticks_per_unit: float,
    identities: Array | None = None,
) -> Array:
    """When each fixed operation is done, and in further rows when each holder is through with them.

    It has a column for each week of some blocks. Without fixed work all are alike, and it has those of one.
    """
    instance = timetabler.instance
    exact = timetabler.exact
    if len(timetabler.fixed) == 0:
        ready = np.maximum(np.concatenate([exact.ready, exact.resource_ready]), timetabler.at)
        done = np.concatenate([np.zeros((instance.num_operations, 1)), _in_ticks(exact, ready, ticks_per_unit)])
        return done.repeat(WIDTH, axis=1)
    fixed = KeptOrder(timetabler, Solution(timetabler.fixed[:0]), seed, purpose, identities)
    nodes = np.arange(instance.num_operations + len(instance.holders))
    return fixed.done(nodes, first, blocks).T * (ticks_per_unit / fixed.scale)


def _in_ticks(exact: ExactTimes, instants: Array, ticks_per_unit: float) -> Array:
    return np.asarray(instants * (ticks_per_unit / exact.scale), float)[:, None]


def given_after(timetabler: Timetabler, done: Array, ticks_per_unit: float) -> Given:
    """From what `done_with_fixed_work` gives."""
    instance = timetabler.instance
    exact = timetabler.exact
    machine_of = fixed_machines(timetabler)
    is_open = machine_of < 0
    earlier, later = instance.precedences[~is_open[instance.precedences[:, 0]]].T
    earliest = np.repeat(_in_ticks(exact, exact.not_before, ticks_per_unit), done.shape[1], axis=1)
    np.maximum.at(earliest, later, done[earlier])
    last = instance.first_operation[1:] - 1
    released = _in_ticks(exact, np.maximum(exact.release, timetabler.at), ticks_per_unit)
    release = np.where(is_open[last, None], released, done[last])
    travels = is_open[later] & bool(instance.transport)
    journeys = np.column_stack([machine_of[earlier], np.cumsum(is_open)[later] - 1])[travels]
    return Given(done[len(is_open) :], release, earliest[is_open], done[earlier[travels]], journeys)
