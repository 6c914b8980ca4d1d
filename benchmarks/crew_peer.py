"""CP-SAT through PyJobShop on crisp shops in which a step needs one person at most, or a trip."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

from mabc_core.model.instance import Instance
from mabc_core.model.parts import changeover
from pipeline.run.setup import Prepared
from pipeline.verifier import Duty, ExactShop


class Row(NamedTuple):
    """A schedule is a list of these, by start."""

    job: str
    step: int
    machine: str
    person: str


def verified_makespan(instance: Instance, rows: Iterable[Row]) -> float:
    shop = ExactShop(Prepared.of(instance).text, "ranking")
    queues = defaultdict(list)
    rosters = defaultdict(list)
    for job, step, machine, person in rows:
        queues[machine].append((job, int(step)))
        if person:
            rosters[person].append(Duty((job, int(step)), "run", 1))
    return float(shop.expected(shop.replay(queues, rosters=rosters).makespan))


def _model(instance: Instance) -> Any:
    """Its first resources are the machines and the people, and its first tasks the operations."""
    from pyjobshop import Model

    model = Model()
    holders = {holder.name: model.add_machine() for holder in instance.holders}
    pool = model.add_renewable(len(instance.resources))
    tasks = [model.add_task() for _ in instance.operation_job]
    modes = [defaultdict(list) for _ in instance.keys]
    for mode, (operation, number) in enumerate(zip(instance.mode_operation, instance.mode_machine, strict=True)):
        name = instance.machine_names[number]
        time = int(instance.mode_time[mode, 1])
        ways = [([holders[person]], int(own[1]), 0) for person, own in instance.personal_times.get(mode, {}).items()]
        if not ways:
            ways = [([pool], time, int(bool(instance.machine_needs[number])))]
        for crew, time, demand in ways:
            modes[operation][name].append(model.add_mode(tasks[operation], [holders[name], *crew], time, [0, demand]))
    for earlier, later in instance.precedences:
        model.add_end_before_start(tasks[earlier], tasks[later])
        if instance.transport:
            trip = _add_trip(model, instance, pool, modes[earlier], modes[later])
            model.add_end_before_start(tasks[earlier], trip)
            model.add_end_before_start(trip, tasks[later])
    return model


def _add_trip(model: Any, instance: Instance, pool: Any, origins: dict[str, Any], destinations: dict[str, Any]) -> Any:
    """A task with a mode for each pair of machines."""
    trip = model.add_task()
    ways = {}
    for pair in product(origins, destinations):
        time = 0 if pair[0] == pair[1] else changeover(instance.transport, *pair)[1]
        ways[pair] = model.add_mode(trip, [pool], int(time), [0])
    for side, machines in enumerate((origins, destinations)):
        for name, (mode,) in machines.items():
            model.add_mode_dependency(mode, [way for pair, way in ways.items() if pair[side] == name])
    return trip


def _rows(instance: Instance, tasks: list[Any]) -> Iterator[Row]:
    """Like operators are a capacity in the model. Each step gets the one who has been free longest."""
    free = dict.fromkeys((resource.name for resource in instance.resources), 0)
    for operation in sorted(range(len(tasks)), key=lambda each: (tasks[each].start, tasks[each].end, each)):
        machine, other = tasks[operation].resources
        person = instance.holders[other].name if other < len(instance.holders) else ""
        if instance.machine_needs[machine]:
            person = min(free, key=free.__getitem__)
            free[person] = tasks[operation].end
        yield Row(*instance.keys[operation], instance.machine_names[machine], person)


def cp_sat(instance: Instance, seconds: float) -> float:
    tasks = _model(instance).solve(time_limit=seconds, display=False, num_workers=2).best.tasks
    return verified_makespan(instance, _rows(instance, tasks[: instance.num_operations])) if tasks else float("inf")
