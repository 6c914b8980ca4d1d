"""Which steps have shared an oven. While the old orders are played, each such load is one piece of work."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from mabc_core.model.fuzzy import Ticks
from mabc_core.model.instance import Instance
from mabc_core.model.loads import kind_of, whole_sizes
from mabc_core.model.ordering import feasible_order
from pipeline.folder.replan import operations_of
from pipeline.formats.tables.progress_cells import BEGUN, RUNNING
from pipeline.run.replanning.anchors import is_anchor
from pipeline.run.replanning.obligations import Soonest
from pipeline.run.replanning.past import Past
from pipeline.run.replanning.work import LIKELY, NEVER, Work

# What each step takes from its load, once that is played.
PLAYED = ("soonest", "is_guessed", "is_forced", "began", "ended", "left", "rest", "from_family")
REPORTED = ("state", "start", "end", "remaining", "was_seen")


@contextmanager
def loads_as_one(past: Past, soonest: Mapping[Work, Soonest]) -> Iterator[bool]:
    """Gives whether there are any."""
    loads = {_as_one(steps): steps for steps in _shared_loads(past, soonest)}
    if not loads:
        yield False
        return
    order, old_order, by_key = past.order, past.old_order, past.work
    waits_for = {work: work.waits_for for work in order}
    past.order = _in_order(order, loads)
    for load, steps in loads.items():
        for step in steps:
            step.load = load
    for work in past.order:
        for other in work.waits_for:
            if other.load:
                work.lags[other.load] = _longest([other.lag, work.lag_behind(other.load)])
        work.waits_for = list(dict.fromkeys(other.load or other for other in work.waits_for))
    past.old_order = [work.load or work for work in old_order]
    past.work = {key: work.load or work for key, work in by_key.items()}
    yield True
    past.order, past.old_order, past.work = order, old_order, by_key
    for work in order:
        work.waits_for = waits_for[work]
        if work.load:
            work.went_along = work.load.is_reported and not work.is_reported
            for name in (*PLAYED, *REPORTED):
                setattr(work, name, getattr(work.load, name))


def _shared_loads(past: Past, soonest: Mapping[Work, Soonest]) -> list[list[Work]]:
    """As the floor's times have them, and otherwise as they were planned."""
    timed = defaultdict[str, list[list[Work]]](list)  # by oven
    planned = defaultdict[int, list[list[Work]]](list)  # by the old plan's number
    loads = []
    in_ovens = [work for work in past.order if work.machine in past.ovens and work.state in (None, *BEGUN)]
    for work in sorted(in_ovens, key=lambda work: (not is_anchor(work), not work.must_begin)):
        candidates = timed[work.machine] if is_anchor(work) else planned[work.batch] if work.batch else []
        load = next((each for each in candidates if all(_go_together(work, other, soonest) for other in each)), None)
        if load is None:
            loads.append(load := list[Work]())
            if is_anchor(work):
                timed[work.machine].append(load)
        if work.batch and all(other.batch != work.batch for other in load):
            planned[work.batch].append(load)
        load.append(work)
    return [load for load in loads if len(load) > 1]


def _go_together(first: Work, second: Work, soonest: Mapping[Work, Soonest]) -> bool:
    if first.state and second.state and first.state != second.state:
        return False
    if is_anchor(first) and is_anchor(second) and not _are_reported_together(first, second):
        return False
    for one, other in ((first, second), (second, first)):
        can_end_by = (soonest[one].start if one.end is None else one.end) if one.can_end else NEVER
        if None in (one.start, other.start) and soonest[one].start > other.start_by:
            return False
        if None in (one.end, other.end) and can_end_by > other.end_by:
            return False
    return True


def _are_reported_together(first: Work, second: Work) -> bool:
    """A load's steps are booked one by one, so their times may differ by up to half of what it takes."""
    if first.state == second.state == RUNNING:
        return True
    starts = _known(work.start for work in (first, second))
    ends = _known(work.end for work in (first, second))
    gaps = [abs(edges[0] - edges[1]) for edges in (starts, ends) if len(edges) == 2]
    if starts and ends and max(starts) >= min(ends):
        return len(gaps) == 2 and not any(gaps)
    if not gaps:
        return first.batch == second.batch != 0
    return 2 * max(gaps) <= min(first.time[LIKELY], second.time[LIKELY])


def _known(instants: Iterable[int | None]) -> list[int]:
    return [instant for instant in instants if instant is not None]


def _longest(times: Iterable[Ticks]) -> Ticks:
    low, likely, high = map(max, zip(*times, strict=True))
    return low, likely, high


def _as_one(steps: list[Work]) -> Work:
    """It has the name and the people of the first, which is the one that the floor says most about."""
    first = steps[0]
    remaining = [step.remaining for step in steps if step.remaining]
    return replace(
        first,
        times={first.machine: _longest(step.time for step in steps)},
        lag=(0, 0, 0),
        lags={},
        release=max(step.release for step in steps),
        not_before=max(step.not_before for step in steps),
        is_deleted=all(step.is_deleted for step in steps),
        waits_for=[other for step in steps for other in step.waits_for],
        state=next((step.state for step in steps if step.state), None),
        was_seen=any(step.was_seen for step in steps),
        names_machine=True,
        start=max(_known(step.start for step in steps), default=None),
        end=min(_known(step.end for step in steps), default=None),
        remaining=_longest(remaining) if remaining else None,
        start_by=min(step.start_by for step in steps),
        end_by=min(step.end_by for step in steps),
    )


def _in_order(order: list[Work], loads: dict[Work, list[Work]]) -> list[Work]:
    """Each load takes the turn of its last step. Takes those out of `loads` that would wait for themselves."""
    turn = {work: place for place, work in enumerate(order)}
    last_turn = {work.batch: place for place, work in enumerate(order) if work.batch}
    for load, steps in loads.items():  # behind any of the planned load that has not begun
        turn[load] = max(last_turn.get(step.batch, turn[step]) for step in steps)
    while True:
        load_of = {step: load for load, steps in loads.items() for step in steps}
        works = [*(work for work in order if work not in load_of), *loads]
        number = {work: index for index, work in enumerate(works)}
        arcs = [(number[load_of.get(other, other)], number[work]) for work in works for other in work.waits_for]
        priority = np.array([2 * turn[work] + (work in loads) for work in works])
        placed = [works[i] for i in feasible_order(len(works), np.array(arcs, np.int64).reshape(-1, 2), priority)]
        if len(placed) == len(works):
            return placed
        del loads[min(loads.keys() - set(placed), key=turn.__getitem__)]


def keep_frozen_loads(past: Past, shop: Instance, frozen: list[dict[str, Any]]) -> None:
    """Mark the rows that ride. Steps that were planned as one load stay so, as far as the edited shop allows."""
    sizes, capacities = whole_sizes(shop)
    loading = defaultdict[str, list[Work]](list)  # by machine: the load that may take more, as are the next three
    last_row, kinds, room = dict[str, Any](), dict[str, Any](), dict[str, int]()
    for row, operation in zip(frozen, operations_of(shop, frozen), strict=True):
        work = past.work[shop.keys[operation]]
        name = row["machine"]
        oven = shop.machine_names.index(name)
        for other in work.waits_for:
            if other in loading[other.machine]:
                del loading[other.machine]
        kind = kind_of(shop, shop.mode_of(operation, oven) or 0)
        is_planned_so = bool(loading[name]) and loading[name][0].batch == work.batch != 0
        if is_planned_so and kind and kind == kinds[name] and sizes[operation] <= room[name]:
            last_row[name]["rides"] = True
        else:
            loading[name] = []
            room[name] = capacities[oven]
        loading[name].append(work)
        last_row[name] = row
        kinds[name] = kind
        room[name] -= sizes[operation]
