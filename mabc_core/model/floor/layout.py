"""A shop as its floor sees it, and the lists by which that floor works."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.reference import by_reference
from mabc_core.model.crews import Crews
from mabc_core.model.network import Links, Network, all_arcs


@by_reference
class Lists(NamedTuple):
    """`Priorities` as kernels read them: in ticks, and by the modes and operations of the work that is left."""

    priority: Array
    urgent_at: Array
    changeover_price: Array


@by_reference
class Floor(NamedTuple):
    """The work that is left, for timing one week at a time. Times are floats that count ticks."""

    network: Network
    arcs: Links  # all of them, with the jobs' own
    first_mode: Array  # per operation
    waits: Array  # per operation: for how many others
    roots: Array  # the operations that wait for none, in the order in which they come
    comes_by: Array  # per root: it is not there earlier in any week. A last entry is infinite
    mean_setup: Array  # per entry of the changeovers
    most_queued: Array  # per machine
    day: float  # 0 in a shop without a unit, whose morning is always now
    crews: Crews | None
    run_slots: int  # of a crew
    shares_people: int  # whether two machines can want the same person or tool


def new_floor(
    network: Network, machines: int, day: float, due: Array, crews: Crews | None, shares_people: bool
) -> Floor:
    """`due` is per operation. Roots that come together queue with the least shifting if the last due is first."""
    operations = len(network.job_prev)
    arcs = all_arcs(network)
    waits = np.bincount(arcs.after, minlength=operations)
    roots = np.flatnonzero(waits == 0)
    ends = network.given.reshape(-1, len(network.times.lag) - operations).min(axis=0)
    soonest = np.concatenate([np.zeros(operations), ends])[arcs.before]
    comes_by = np.maximum.reduceat(soonest, arcs.first_before[:-1])[roots] if operations else np.zeros(0)
    order = np.lexsort((-due[roots], comes_by))
    return Floor(
        network=network,
        arcs=arcs,
        first_mode=np.searchsorted(network.mode_operation, np.arange(operations + 1)).astype(np.uint32),
        waits=waits.astype(np.int32),
        roots=roots[order].astype(np.uint32),
        comes_by=np.append(comes_by[order], np.inf),
        mean_setup=network.times.setup.mean(axis=1),
        most_queued=np.bincount(network.mode_machine, minlength=machines),
        day=float(day),
        crews=crews,
        run_slots=crews.run_slots if crews else 0,
        shares_people=int(shares_people),
    )


def at_pace(floor: Floor, pace: Array) -> Floor:
    """With each machine faster by its `pace`, in its changeovers too."""
    network = floor.network
    machines = len(floor.most_queued)
    setup_pace = np.ones(len(floor.mean_setup))
    if network.changeovers:  # each machine's entries follow each other, from its first row on
        first_row = np.full(machines, len(setup_pace))
        np.minimum.at(first_row, np.append(network.mode_machine, np.arange(machines)), network.changeovers.row)
        for machine in np.argsort(first_row).tolist():
            setup_pace[first_row[machine] :] = pace[machine]
    times = network.times._replace(
        mode=network.times.mode / pace[network.mode_machine, None], setup=network.times.setup / setup_pace[:, None]
    )
    return floor._replace(network=network._replace(times=times), mean_setup=times.setup.mean(axis=1))
