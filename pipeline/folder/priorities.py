"""The tables of a floor that dispatches: its lists, and the people who stay at one machine."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mabc_core.compiling import Array
from mabc_core.model.instance import Instance
from mabc_core.model.priorities import Priorities, nothing_listed
from mabc_core.model.timetable import Timetabler


def priority_table(instance: Instance, solution: int, priorities: Priorities) -> pa.Table:
    """A row for each step and each machine on whose list it is."""
    modes = np.flatnonzero(np.isfinite(priorities.priority))
    operations = instance.mode_operation[modes]
    machines = instance.mode_machine[modes]
    return pa.table(
        {
            "solution": np.full(len(modes), solution),
            "job": pa.array(instance.job_names).take(instance.operation_job[operations]),
            "step": instance.steps[operations],
            "machine": pa.array(instance.machine_names).take(machines),
            "priority": priorities.priority[modes],
            "urgent_at": priorities.urgent_at[operations],
            "changeover_price": priorities.changeover_price[machines],
        }
    )


def priorities_in(instance: Instance, table: pa.Table, is_planned: Array) -> Priorities:
    """The inverse of `priority_table`. Raises KeyError unless the floor can do all planned work by it."""
    job, machine = (
        pc.index_in(table[column], pa.array(names)).fill_null(-1).to_numpy().astype(np.int64)
        for column, names in (("job", instance.job_names), ("machine", instance.machine_names))
    )
    operation = instance.first_operation[job] + table["step"].to_numpy() - 1
    keys = instance.mode_operation.astype(np.int64) * instance.num_machines + instance.mode_machine
    wanted = operation * instance.num_machines + machine
    if min(job.min(initial=0), machine.min(initial=0)) < 0 or not np.isin(wanted, keys).all():
        raise KeyError("it lists a step for a machine that cannot take it")
    priority, urgent_at, price = (table[name].to_numpy().astype(float) for name in Priorities._fields)
    if not (np.isfinite([priority, urgent_at, price]).all() and (price >= 0).all()):
        raise KeyError("one of its numbers is missing or out of range")
    if not np.array_equal(np.unique(operation), np.flatnonzero(is_planned)):
        raise KeyError("its steps are not those that are planned")
    priorities = nothing_listed(instance)
    by_key = np.argsort(keys)
    priorities.priority[by_key[np.searchsorted(keys[by_key], wanted)]] = priority
    priorities.urgent_at[operation] = urgent_at
    priorities.changeover_price[machine] = price
    return priorities


def station_table(timetabler: Timetabler) -> pa.Table:
    """A row for each of a machine's needs that one person or tool serves all the time."""
    instance = timetabler.instance
    return pa.Table.from_pylist(
        [
            {"machine": instance.machine_names[machine], "need": place, "resource": instance.holders[holder].name}
            for machine, needs in enumerate(instance.machine_needs)
            for place, need in enumerate(needs, 1)
            if (holder := timetabler.stations.get((machine, instance.needs.pool(need)))) is not None
        ]
    )
