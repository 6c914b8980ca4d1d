"""When each job would end if it had the shop to itself."""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import entry
from mabc_core.model.calendars import Hours, as_type
from mabc_core.model.network import Network, Times, new_network, padded
from mabc_core.model.pending import Pending
from mabc_core.model.timing import arrival, end_of


@entry
def _run_alone(network: Network, order: Array, first_mode: Array, end: Array) -> None:
    """Each operation takes the mode that ends first, on a machine that has nothing else to do."""
    for operation in order:
        end[operation] = np.inf
        for mode in range(first_mode[operation], first_mode[operation + 1]):
            ready = arrival(network, 0, end, order, operation, mode)
            free = network.given[network.mode_machine[mode]]
            own = end_of(network, mode, None, free, 0.0, ready, network.times.mode[mode])
            end[operation] = min(end[operation], own)


def earliest_ends(pending: Pending, hours: Hours | None, corner: int) -> Array:
    """When each job would end if it had the shop to itself, by one component of every time. With boxes, no sooner."""

    def numbers(triangles: Array) -> Array:
        return triangles[:, corner].astype(float)

    given = numbers(np.concatenate([pending.ready, pending.release]))
    end = np.concatenate([np.zeros(len(pending.operations)), given])
    times = Times(
        mode=numbers(pending.lead_time),
        lag=padded(numbers(pending.lag), len(end)),
        setup=np.zeros(1),
        trip=np.zeros(1),
        earliest=numbers(pending.earliest)[pending.mode_operation],
        facts=np.zeros(0),
    )
    network = new_network(
        pending.first_operation,
        pending.mode_operation,
        pending.mode_machine,
        len(pending.ready),
        times,
        given,
        links=pending.links,
        hours=hours and as_type(hours, float),
    )
    _run_alone(network, pending.order, pending.first_mode, end)
    return (end + times.lag)[network.last_node]
