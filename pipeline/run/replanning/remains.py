"""The shop that a re-plan solves: the edited one, with what the past and the planner's earlier word leave in it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from mabc_core.model.parts import Job, Machine, Operation, Pin
from pipeline.errors import Problems, quoted
from pipeline.formats.shop import Shop
from pipeline.formats.values import step_key
from pipeline.outputs.wording import listed
from pipeline.run.replanning.matching import Key
from pipeline.run.replanning.past import Past
from pipeline.run.replanning.work import HIGH, Work
from pipeline.run.steering import Steering


def _steps(draft: Shop) -> Iterator[tuple[Key, Operation]]:
    return (((job.name, operation.label), operation) for job in draft.jobs for operation in job.operations)


def carry_pins(past: Past, draft: Shop, renamed: Mapping[str, str], notes: list[str]) -> Steering:
    """Old pins last, unless the shop itself gave them and now says otherwise. Returns those that it did not give."""
    old = past.old.instance
    steps = dict(_steps(draft))
    own = Steering.of(past.old.run.record, renamed)
    for index, pin in old.pins.items():
        job, label = old.keys[index]
        operation = steps.get((job, label))
        if operation and not operation.pin and (not draft.states_pins or (job, step_key(label)) in own.pins):
            not_before = max(0.0, float(past.old.instant(pin.not_before))) if pin.not_before else 0.0
            operation.pin = replace(
                pin, not_before=not_before, place="a pin of the old plan (a row with only job and step takes it away)"
            )
    for order in draft.jobs:
        order.firm |= order.name in own.firm
    # A row of the progress table that moves work which has not begun says where it is to run.
    moved = [
        work for work in past.order if work.place and work.began is None and work.key in steps and work.names_machine
    ]
    moved = [work for work in moved if work.machine != _old_machine(past, work)]
    for work in moved:
        pin = steps[work.key].pin or Pin()
        steps[work.key].pin = replace(pin, machine=work.machine, place=f"{past.problems.source}, {work.place}")
    if moved:
        notes.append(
            f"Pinned to the machine that the progress table names: {listed([f'({work})' for work in moved], 5)}."
        )
    return replace(own, pins=own.pins | {(work.key[0], step_key(work.key[1])) for work in moved})


def _old_machine(past: Past, work: Work) -> str:
    old = past.old.instance
    return old.machine_names[past.old.plan.machine[old.keys.index(work.key)]] if work.queue else ""


def drop_spent_pins(past: Past, draft: Shop, notes: list[str]) -> None:
    """Those of work that has started. Raises InputError if a new one comes too late."""
    problems = Problems(draft.name)
    old = past.old.instance
    known = {old.keys[index]: pin for index, pin in old.pins.items()}
    for key, operation in _steps(draft):
        work = past.work[key]
        pin = operation.pin
        if not (pin and work.is_started):
            continue
        operation.pin = None
        before = known.get(key)
        assert work.began is not None
        elsewhere = pin.machine not in ("", work.machine)
        too_soon = pin.not_before > 0 and past.ticks(pin.not_before) > work.began
        cause = f"{work} started at {past.when(work.began)} on machine {quoted(work.machine)}"
        is_old = before and (before.machine, before.not_before > 0) == (pin.machine, pin.not_before > 0)
        if (elsewhere or too_soon) and not is_old:
            problems.add(pin.place, f"{cause}, so the pin cannot hold. If it did not, say so in the progress table")
        elif elsewhere or too_soon:
            notes.append(f"Warning: {cause}, against its pin.")
    problems.raise_any()


def with_remains(past: Past, draft: Shop) -> Shop:
    """Deleted work comes back while a link names it or its lag or trip lasts, and started work keeps its machine."""
    arcs = list(past.links_to_deleted)
    for work in past.order:
        if not (work.is_deleted or work.is_started):
            arcs += [
                (other, work)
                for other in work.waits_for
                if other.is_deleted and other.is_done and _lingers(past, other)
            ]
    problems = Problems(draft.name)
    for earlier, later in arcs:
        if not earlier.is_done:
            cause = f"it waits for {earlier}, which is deleted but cannot have been done"
            problems.add(f"{later}, after", f"{cause}. Report that as done, or delete the link")
    problems.raise_any()
    if arcs:
        _bring_back(past, draft, arcs)
    number = {machine.name: index for index, machine in enumerate(draft.machines)}
    for key, operation in _steps(draft):
        work = past.work[key]
        if work.is_started:
            if number.setdefault(work.machine, len(draft.machines)) == len(draft.machines):
                draft.machines.append(Machine(work.machine))
            operation.times.setdefault(number[work.machine], tuple(map(past.number, work.time)))  # type: ignore[arg-type]
    return draft


def _lingers(past: Past, work: Work) -> bool:
    longest_trip = max(past.trip(work.machine, name)[HIGH] for name in past.shop.machine_names)
    return work.ended is not None and work.ended + work.lag[HIGH] + longest_trip > past.at


def _bring_back(past: Past, draft: Shop, arcs: list[tuple[Work, Work]]) -> None:
    """An order that was deleted whole has no due date any more."""
    jobs = {job.name: job for job in draft.jobs}
    old = past.old.instance
    links = {
        key: [(name, jobs[name].operations[(step or 0) - 1].label) for name, step in operation.after]
        for key, operation in _steps(draft)
    }
    old_number = {key: index for index, key in enumerate(old.keys)}
    for work in sorted({earlier for earlier, _ in arcs}, key=lambda work: old_number[work.key]):
        (name, label) = work.key
        index = old_number[work.key]
        steps = jobs.setdefault(name, Job(name)).operations
        earlier = [place for place, step in enumerate(steps, 1) if old_number.get((name, step.label), index) < index]
        lag = tuple(old.lag[index].tolist())
        steps.insert(max(earlier, default=0), Operation({}, old.operation_names[index], label, work.family, lag))
    for earlier_work, later in arcs:
        if earlier_work.key[0] != later.key[0]:
            links[later.key].append(earlier_work.key)
    draft.jobs = list(jobs.values())
    for key, operation in _steps(draft):
        own = links.get(key, ())
        operation.after = [
            (name, 1 + [step.label for step in jobs[name].operations].index(label)) for name, label in own
        ]
