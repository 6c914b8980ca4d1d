"""What makes people, tools and trips sound. `checks.py` calls these in turn."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from mabc_core.errors import did_you_mean, quoted
from mabc_core.model.parts import ANY_FAMILY, Need, Triangle

LARGEST_NUMBER = 1e15
# The search lists every line of hours that a crew can have, and every pair of machines that the trips name.
MOST_LINES = 4000
MOST_SITES = 2000


def _is_triangle(time: Triangle) -> bool:
    return len(time) == 3 and 0 <= time[0] <= time[1] <= time[2] <= LARGEST_NUMBER


def names_and_times(shop: Any) -> Iterator[str]:
    people = Counter(resource.name for resource in shop.resources)
    groups = {group for resource in shop.resources for group in resource.groups}
    for resource in shop.resources:
        place = f"resource {quoted(resource.name)}"
        if not all(isinstance(name, str) and name.strip() for name in (resource.name, *resource.groups)):
            yield f"{place}: its name and those of its groups must be text, and not empty"
        elif people[resource.name] > 1:
            yield f"{place}: duplicate resource name"
        elif resource.name in groups or resource.name in shop.machine_names:
            yield f"{place}: a {'group' if resource.name in groups else 'machine'} has that name too"
        if not 0 <= resource.ready <= LARGEST_NUMBER:
            yield f"{place}: the ready time is not within 0 to {LARGEST_NUMBER:g}"
    known = groups | people.keys()
    for name, needs, setup_needs in zip(shop.machine_names, shop.machine_needs, shop.setup_needs, strict=True):
        yield from _unknown(f"machine {quoted(name)}, needs", needs, known)
        yield from _unknown(f"machine {quoted(name)}, setup_needs", setup_needs, known)
    for operation, needs in enumerate(shop.operation_needs):
        if needs:
            yield from _unknown(f"{shop.describe(operation)}, needs", needs, known)
    for mode, times in shop.personal_times.items():
        for name, time in times.items():
            if name not in people:
                cause = "is a group; give each member a time" if name in groups else "is no resource"
                yield f"{_mode(shop, mode)}: {quoted(name)} {cause}{did_you_mean(name, people)}"
            elif not _is_triangle(time):
                yield f"{_mode(shop, mode)}, {quoted(name)}: needs three times in rising order"
    yield from _trips(shop)


def _mode(shop: Any, mode: int) -> str:
    return f"{shop.describe(shop.mode_operation[mode])}, machine {quoted(shop.machine_names[shop.mode_machine[mode]])}"


def _unknown(place: str, needs: Sequence[Need], known: set[str]) -> Iterator[str]:
    for need in needs:
        if not need:
            yield f"{place}: nobody can serve a need that names nobody"
        for name in need:
            if name not in known:
                hint = did_you_mean(str(name), known)
                yield f"{place}: nobody can serve {quoted(name)}: no resource or group has that name{hint}"


def _trips(shop: Any) -> Iterator[str]:
    machines = {*shop.machine_names, ANY_FAMILY}
    for (origin, destination), time in shop.transport.items():
        place = f"transport from {quoted(origin)} to {quoted(destination)}"
        for name in sorted({origin, destination} - machines):
            yield f"{place}: unknown machine {quoted(name)}{did_you_mean(name, machines)}"
        if not _is_triangle(time):
            yield f"{place}: needs three times in rising order"
    if len({name for pair in shop.transport for name in pair}) > MOST_SITES:
        yield f"transport: it names more than the limit of {MOST_SITES:,} machines"


def service(shop: Any) -> Iterator[str]:
    """An operation may have machines on which it cannot be staffed, as long as one is left."""
    if not shop.has_crews:
        return
    needs = shop.needs
    faults = []
    for machine in sorted(set(shop.mode_machine.tolist())):
        for key, own in (("needs", shop.machine_needs[machine]), ("setup_needs", needs.of_setup(machine))):
            if cause := _cause(shop, machine, own):
                faults.append(f"machine {quoted(shop.machine_names[machine])}, {key}: {cause}")
    yield from faults
    if faults:
        return
    for operation in range(shop.num_operations):
        pinned = shop.pins[operation].machine if operation in shop.pins else ""
        modes = range(*shop.first_mode[operation : operation + 2])
        able = [mode for mode in modes if pinned in ("", shop.machine_names[shop.mode_machine[mode]])]
        if not any(needs.all_ways[mode] for mode in able):
            cause = _cause(shop, int(shop.mode_machine[able[0]]), needs.of_run(able[0])) or _too_long(shop, able[0])
            others = ", and its other machines will not do either" if len(able) > 1 else ""
            yield f"{_mode(shop, able[0])}: {cause}{others}"
    if len(needs.meetings[0]) > MOST_LINES:
        yield f"calendars: machines and resources can combine them in more than the limit of {MOST_LINES:,} ways"


def _cause(shop: Any, machine: int, needs: Sequence[Need]) -> str | None:
    pools = tuple(map(shop.needs.pool, needs))
    if shop.needs.some_crew(machine, pools) is not None:
        return None
    texts = [" or ".join(map(quoted, need)) for need in needs]
    for text, pool in zip(texts, pools, strict=True):
        if shop.needs.some_crew(machine, (pool,)) is None:
            return f"the weekly hours of {text} never meet the machine's"
    together = " and ".join(texts)
    if len(set().union(*pools)) < len(pools):
        return f"it needs {together} at once, and each need takes a different resource; there are too few"
    return f"it needs {together} at once, but no different resources for them are there at the same hours"


def _too_long(shop: Any, mode: int) -> str:
    time = f"{shop.mode_time[mode, 2]:g} {shop.unit}"
    crew = " and those who serve it share" if shop.needs.of_run(mode) else " has"
    return f"it is unbroken and may take {time}, which fits no weekly shift that the machine{crew}"
