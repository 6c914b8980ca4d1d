"""A shop as the timing rule sees it: operations, the arcs between them, and what each of them uses.

*Nodes* are the operations, then the *given* ones, whose ends no plan can change: each holder when it is first free,
each job's release, deliveries, and any work that a re-plan has fixed.
An *arc* makes an operation wait for a node's end, its lag and the trip from its machine. The first arc comes from the
job's previous step or its release; *links* are all others.
"""

from typing import Any, NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.reference import as_data, by_reference
from mabc_core.model.boxes import Boxes, for_kernels
from mabc_core.model.changeovers import Changeovers
from mabc_core.model.loads import Loads
from mabc_core.model.ordering import grouped
from mabc_core.model.rota import Rota
from mabc_core.model.sampler import Sampler
from mabc_core.model.trips import Sites

NOWHERE = -1  # in place of a machine: no trip leads from there
NO_LINKS = np.zeros((0, 2), np.int64)
_NO_NODES = np.zeros(0, np.int64)
_NO_CHANGEOVERS = Changeovers(np.zeros(0, np.uint32), np.zeros(0, np.uint32), np.zeros(0, np.int32))


@by_reference
class Times(NamedTuple):
    """How long things take: numbers or triangles. With a sampler they are the triangles that it draws from."""

    mode: Array
    lag: Array  # per node
    setup: Array  # the table of `Changeovers`
    trip: Array  # the table of `Sites`
    earliest: Array  # per mode: the instant before which it may not begin. It is never drawn
    facts: Array  # what else is known of work that has started. Empty in a search, which has none


@by_reference
class Links(NamedTuple):
    """Per operation: the nodes outside its job that it waits for, and the operations there that wait for it."""

    first_before: Array
    before: Array
    first_after: Array
    after: Array


@by_reference
class Staffing(NamedTuple):
    """What people, tools, trips and unbroken work add."""

    slots: int  # of a crew
    run_slots: int  # the first of those. The others are for the changeover
    unbroken: Array  # per mode: its highest time if it may not pause, or else 0
    travels: int  # whether any trip takes time
    sites: Sites
    origin: Array  # per given node: the machine that its part is at, or NOWHERE
    rota: Rota | None


@by_reference
class Network(NamedTuple):
    """All that the timing rule reads of a shop. A rule that the shop lacks is false here."""

    mode_operation: Array
    mode_machine: Array
    holders: int  # machines and resources
    job_prev: Array  # per operation: the node of its first arc
    last_node: Array  # per job
    times: Times
    given: Array  # the ends of the given nodes. In lanes, it may hold several blocks of them
    links: Links | None
    changeovers: Changeovers | None
    has_lags: int
    has_earliest: int
    hours: Any  # `Hours` or `Cells`, or None where no machine ever closes
    staffing: Staffing | None
    sampler: Sampler | None
    componentwise: int  # the rule for the later of two triangles
    loads: Loads | None
    boxes: Boxes | None


def new_network(
    first_operation: Array,
    mode_operation: Array,
    mode_machine: Array,
    holders: int,
    times: Times,
    given: Array,
    *,
    links: Array = NO_LINKS,
    changeovers: Changeovers | None = None,
    hours: Any = None,
    staffing: Staffing | None = None,
    sampler: Sampler | None = None,
    componentwise: bool = True,
    loads: Loads | None = None,
    boxes: Boxes | None = None,
) -> Network:
    """Lay a shop out for timing. `links` are pairs of a node and an operation that waits for it."""
    operations = int(first_operation[-1])
    has_work = np.diff(first_operation) > 0
    releases = operations + holders + np.arange(len(has_work))
    job_prev = np.arange(operations) - 1
    job_prev[first_operation[:-1][has_work]] = releases[has_work]
    network = Network(
        mode_operation=mode_operation.astype(np.uint32),
        mode_machine=mode_machine.astype(np.uint32),
        holders=holders,
        job_prev=job_prev.astype(np.uint32),
        last_node=np.where(has_work, first_operation[1:] - 1, releases).astype(np.uint32),
        times=times,
        given=given,
        links=None,
        changeovers=changeovers,
        has_lags=0,
        has_earliest=0,
        hours=hours,
        staffing=staffing,
        sampler=sampler,
        componentwise=int(componentwise),
        loads=loads,
        boxes=boxes,
    )
    return _completed(network, links)


def recast(
    network: Network,
    times: Times,
    given: Array,
    sampler: Sampler,
    hours: Any,
    staffing: Staffing | None,
    links: Array = NO_LINKS,
    origins: Array = _NO_NODES,
) -> Network:
    """The same shop in drawn weeks. It may get more given nodes, with their `origins` and `links`."""
    network = network._replace(
        times=times._replace(lag=padded(times.lag, len(times.lag) + len(origins))),
        given=given,
        hours=hours,
        staffing=staffing and staffing._replace(origin=np.concatenate([staffing.origin, origins])),
        sampler=sampler,
        componentwise=1,
    )
    return _completed(network, np.concatenate([link_pairs(network), links]))


def _completed(network: Network, links: Array) -> Network:
    """Rules that are cheap to ask about become data, so shops with any mix of them share their machine code."""
    times = network.times
    arcs = links_of(links, len(network.job_prev))
    is_compiled = times.mode.dtype != object
    return network._replace(
        links=as_data(arcs if len(links) else None, arcs),
        changeovers=as_data(network.changeovers, _NO_CHANGEOVERS),
        has_lags=int(times.lag.any()),
        has_earliest=int(times.earliest.any()),
        boxes=for_kernels(network.boxes) if network.boxes and is_compiled else network.boxes,
    )


def runs_whole(network: Network) -> bool:
    """Whether each step has its machine to itself and hands on only at its end, so that times simply add up."""
    return not (network.loads or network.boxes)


def is_bare(network: Network) -> bool:
    """Whether it has jobs and machines, and no rule besides."""
    cheap_rules = (network.links, network.changeovers, network.has_lags, network.has_earliest)
    return runs_whole(network) and not (any(cheap_rules) or network.hours or network.staffing)


def without_questions(bare: Network) -> Network:
    """A bare network whose kernels do not even ask about the cheap rules, which saves them time."""
    return bare._replace(links=None, changeovers=None, has_lags=False, has_earliest=False)


def links_of(pairs: Array, operations: int) -> Links:
    earlier, later = pairs.T
    inner = earlier < operations
    return Links(*grouped(later, earlier, operations), *grouped(earlier[inner], later[inner], operations))


def link_pairs(network: Network) -> Array:
    """The inverse of `links_of`."""
    if not network.links:
        return NO_LINKS
    waiters = np.repeat(np.arange(len(network.job_prev)), np.diff(network.links.first_before))
    return np.column_stack([network.links.before, waiters])


def all_arcs(network: Network) -> Links:
    """The links and the jobs' own arcs, as one list."""
    operations = len(network.job_prev)
    own = np.column_stack([network.job_prev, np.arange(operations)])
    return links_of(np.concatenate([own, link_pairs(network)]), operations)


def padded(per_operation: Array, nodes: int) -> Array:
    """Extend a table of the operations to all nodes, with zeros for the given ones."""
    rest = np.zeros((nodes - len(per_operation), *per_operation.shape[1:]), per_operation.dtype)
    return np.concatenate([per_operation, rest])
