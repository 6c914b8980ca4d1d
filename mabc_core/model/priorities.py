"""A plan for a floor that dispatches."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.instance import Instance


class Priorities(NamedTuple):
    """The machines' lists, in the shop's unit. A free, open machine takes, of the steps that are there, the least

    priority + max(0, urgent_at - morning) + changeover_price × mean changeover.
    """

    priority: Array  # per mode. It is infinite where the step is not on that machine's list
    urgent_at: Array  # per operation
    changeover_price: Array  # per machine; never negative


def nothing_listed(instance: Instance) -> Priorities:
    modes = len(instance.mode_machine)
    return Priorities(np.full(modes, np.inf), np.zeros(instance.num_operations), np.zeros(instance.num_machines))


def in_planned_order(instance: Instance, machine: Array, planned_start: Array) -> Priorities:
    """The lists of a plan that was made to be kept: each machine takes the first of its own steps that is there."""
    is_planned = instance.mode_machine == machine[instance.mode_operation]
    return nothing_listed(instance)._replace(
        priority=np.where(is_planned, planned_start[instance.mode_operation], np.inf)
    )
