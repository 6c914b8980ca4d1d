"""Crews that are large enough to give each machine a person of its own.

Any plan can be staffed so, and then nobody ever waits for anybody. The search need not try the others.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.instance import Instance
from mabc_core.model.needs import NOBODY, Crew, Pool, Way

Stations = dict[tuple[int, Pool], int]  # by a machine and one of its needs: the holder who stays there


def stations_of(instance: Instance, fixed: Iterable[tuple[int, Crew]]) -> Stations:
    """Give each machine people of its own, where a pool is large enough for that.

    `fixed` are the machines and crews of the work that a re-plan cannot change.
    """
    needs = instance.needs
    users = dict[Pool, list[int]]()
    for machine, own in enumerate(instance.machine_needs):
        for need in own:
            users.setdefault(needs.pool(need), []).append(machine)
    others = {need for own in {*instance.operation_needs, *instance.setup_needs} for need in own}
    others |= {tuple(times) for times in instance.personal_times.values()}
    wanted_elsewhere = {holder for need in others for holder in needs.pool(need)}
    stations = Stations()
    held = {(machine, holder) for machine, crew in fixed for holder in crew}
    for pool, machines in users.items():
        rivals = (holder for other in users if other != pool for holder in other)
        if len(set(machines)) < len(machines) or not {*wanted_elsewhere, *rivals}.isdisjoint(pool):
            continue
        own_people = _one_each(instance, pool, machines)
        if own_people and all(own_people.get(machine) == holder for machine, holder in held if holder in pool):
            stations |= {(machine, pool): holder for machine, holder in own_people.items()}
    return stations


def _one_each(instance: Instance, pool: Pool, machines: list[int]) -> dict[int, int] | None:
    """Who is there whenever the machine is."""
    owners = instance.holders
    chosen = dict[int, int]()
    free = sorted(
        (holder for holder in pool if not owners[holder].down), key=lambda holder: not owners[holder].calendar
    )
    for machine in machines:
        own = owners[machine]
        able = [
            each for each in free if owners[each].calendar in ("", own.calendar) and owners[each].ready <= own.ready
        ]
        if not able:
            return None
        chosen[machine] = able[0]
        free.remove(able[0])
    return chosen


def stationed(way: Way, machine: int, stations: Stations) -> Way:
    own = [stations.get((machine, pool)) for pool in way.pools]
    if not any(own):
        return way
    pools = tuple((holder,) if holder else pool for holder, pool in zip(own, way.pools, strict=True))
    return Way(way.person, pools, tuple(holder or usual for holder, usual in zip(own, way.usual, strict=True)))


def shares_people(instance: Instance, stations: Stations) -> bool:
    """Whether any need is left that no station serves."""
    needs = instance.needs
    of_steps = instance.personal_times or any(instance.operation_needs)
    return bool(of_steps or needs.slots > needs.run_slots or len(stations) < sum(map(len, instance.machine_needs)))


def without_crews(instance: Instance, stations: Stations) -> Instance | None:
    """The same shop, if its people and tools can hold up nothing at all."""
    if instance.transport or any(instance.unbroken) or shares_people(instance, stations):
        return None
    return replace(instance, resources=(), machine_needs=(), setup_needs=())


def crews_by_machine(instance: Instance, stations: Stations) -> Array:
    """Each machine's own crew, in a shop that can be searched `without_crews`."""
    needs = instance.needs
    crews = [
        [stations[machine, needs.pool(need)] for need in own] for machine, own in enumerate(instance.machine_needs)
    ]
    return np.array([needs.in_slots(crew[: needs.slots], (), NOBODY) for crew in crews], np.uint32)
