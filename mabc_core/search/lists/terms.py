"""What a dispatching rule can go by. Each *term* is a vector, and a rule is a weighted sum of them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import Build, entry
from mabc_core.compiling.reference import by_reference
from mabc_core.model.calendars import searched_open_time
from mabc_core.model.floor.layout import Floor
from mabc_core.model.priorities import Priorities
from mabc_core.model.roughness import mean_slowdown
from mabc_core.model.timing import clock_at, instant_at
from mabc_core.search.lists.vectors import ListSpace

# In the time that passes over a typical step: the slack that is worth being e times as short, or as weighty.
LOOK_AHEAD = 3.5
# In the time that all work needs at least: a job that is due later, or never, is taken to be due then.
FURTHEST = 4.0
# In typical steps: the time that a step of no length counts as.
SHORTEST = 0.01
# The weight of a job without a due date, beside the lightest that has one.
UNDATED = 0.5
# What a changeover of a typical step's length costs, in look-aheads, and a machine's tolerance in typical steps.
CHANGEOVER_PRICE = 7.0
TOLERANCE = 0.8

# Apparent tardiness cost with changeovers, as the textbooks have it.
PLAIN_RULE = {"ratio": 1.0, "surcharge": 6.0, "pace": 0.0, "queue": 1.0, "changeover": 0.0, "tolerance": 0.0}
# Priced starts know of the jams ahead, so less hangs on a step's own time.
PRICED_RULE = PLAIN_RULE | {"ratio": 1.1, "time": -0.7, "work left": 0.2, "start": 0.3, "priced": 0.6}
# For a short makespan: the longest way to go comes first.
LONGEST_FIRST = PLAIN_RULE | {"ratio": 0.0, "undated": 1.0}


@by_reference
class Ahead(NamedTuple):
    """Per operation, with all that waits for it. Each array begins with what holds for the operation alone."""

    start: Array  # the latest that keeps the due dates. At first it is the job's due date
    weight: Array  # of the weightiest job
    work: Array  # along the longest way


@entry
def _look_back(floor: Floor, order: Array, machine: Array, time: Array, ahead: Ahead) -> None:
    network = floor.network
    for operation in order[::-1]:
        work = 0.0
        for waiter in floor.arcs.after[floor.arcs.first_after[operation] : floor.arcs.first_after[operation + 1]]:
            ahead.start[operation] = min(ahead.start[operation], ahead.start[waiter])
            ahead.weight[operation] = max(ahead.weight[operation], ahead.weight[waiter])
            work = max(work, ahead.work[waiter])
        ahead.work[operation] += work
        end = clock_at(network, machine[operation], ahead.start[operation] - network.times.lag[operation, 1])
        ahead.start[operation] = instant_at(network, machine[operation], end - time[operation])


def terms_build(space: ListSpace) -> Build:
    numbers = np.zeros(0)
    return _look_back.build(space.drawn.likely, space.quickest, space.quickest, numbers, Ahead(*[numbers] * 3))


class Terms:
    """The terms of a shop, by name. Without `priced` starts, which are in the shop's unit, the latest ones stand in."""

    def __init__(self, space: ListSpace, priced: Array | None = None) -> None:
        self.space = space
        drawn = space.drawn
        timetabler = drawn.timetabler
        instance = timetabler.instance
        network = drawn.likely.network
        job = drawn.pending.operation_job
        roughness = network.sampler and network.sampler.roughness
        time = space.time * mean_slowdown(roughness, space.operation, space.machine)
        own = time[space.quickest]
        typical = float(own.mean()) or 1.0
        now = float(network.given[: instance.num_machines].min()) / drawn.ticks.scale
        least_span = max(own.sum() / instance.num_machines, np.bincount(job, own).max(), typical)
        dilation = self._dilation(now, least_span)
        unit = LOOK_AHEAD * typical * dilation
        furthest = max(now, instance.release.max()) + FURTHEST * least_span * dilation
        due = np.fmin(instance.due[:, 2], furthest)[job]
        weight = instance.searched_weight
        weight = np.where(weight > 0, weight, UNDATED * weight[weight > 0].min(initial=1.0))[job]

        ahead = self._ahead(due, weight, own)
        latest = ahead.start
        queue = self._ahead(due, weight, own + typical).start - latest
        priced = latest + queue if priced is None else priced
        log_time = np.log(np.maximum(time / typical, SHORTEST))
        log_weight = _centred(np.log(ahead.weight))
        self._base = self._in(space.urgencies, latest)
        self._base[space.prices] = np.log(CHANGEOVER_PRICE * unit / typical)
        self._base[space.tolerances] = np.log(TOLERANCE * typical)
        by_priority = {
            "ratio": unit * (log_time - log_weight[space.operation]),
            "time": unit * log_time,
            "work left": unit * _centred(np.log(np.maximum(ahead.work / typical, SHORTEST)))[space.operation],
            "surcharge": unit * space.surcharge / typical,
            "choice": unit * np.log(np.bincount(space.operation))[space.operation],
            "start": priced[space.operation] - now,
            "rank": unit,
        }
        by_urgency = {
            "pace": self._ahead(due, weight, 2 * own).start - latest,
            "queue": queue,
            "priced": priced - latest - queue,
            "undated": self._ahead(np.full(len(job), furthest), weight, own).start - latest,
            "later": unit,
        }
        self.vectors = {name: self._in(space.priorities, values) for name, values in by_priority.items()}
        self.vectors |= {name: self._in(space.urgencies, values) for name, values in by_urgency.items()}
        self.vectors |= {"changeover": self._in(space.prices, 1.0), "tolerance": self._in(space.tolerances, 1.0)}

    def _in(self, part: slice, values: Array | float) -> Array:
        vector = np.zeros(self.space.length)
        vector[part] = values
        return vector

    def _dilation(self, now: float, span: float) -> float:
        """How much time passes for each unit that a machine is open, on average over the work ahead."""
        drawn = self.space.drawn
        hours = drawn.likely.network.hours
        if not hours:
            return 1.0
        week = float(hours.week.max())
        length = week * np.ceil(span * drawn.ticks.scale / week)
        since = now * drawn.ticks.scale
        lines = hours.line[np.unique(self.space.machine)].tolist()
        opened = [
            searched_open_time(hours, line, since + length) - searched_open_time(hours, line, since) for line in lines
        ]
        return float(length / np.mean(opened)) if any(opened) else 1.0

    def _ahead(self, due: Array, weight: Array, time: Array) -> Ahead:
        space = self.space
        drawn = space.drawn
        scale = drawn.ticks.scale
        ahead = Ahead(due * scale, weight.copy(), time.copy())
        machine = space.machine[space.quickest].astype(np.int64)
        _look_back(drawn.likely, drawn.pending.order.astype(np.int64), machine, time * scale, ahead)
        return ahead._replace(start=ahead.start / scale)

    def rule(self, weights: Mapping[str, float]) -> Array:
        return sum((weight * self.vectors[name] for name, weight in weights.items()), self._base)

    def completed(self, known: Priorities) -> Array:
        """The vector for lists in which some numbers are NaN. Those get what the terms say of the others."""
        space = self.space
        vector = self.rule(PRICED_RULE)
        priority = known.priority[space.modes]
        urgent_at = known.urgent_at[space.drawn.pending.operations]
        for part, given in ((space.priorities, priority), (space.urgencies, urgent_at)):
            is_given = np.isfinite(given)
            columns = np.column_stack([term[part] for term in (self._base, *self.vectors.values())])
            fit = np.linalg.lstsq(columns[is_given], (given - vector[part])[is_given], rcond=1e-6)[0]
            vector[part] = np.where(is_given, given, vector[part] + columns @ fit)
        np.log(known.changeover_price, out=vector[space.prices], where=known.changeover_price > 0)
        vector[space.tolerances] = self._tolerances(priority, np.exp(vector[space.tolerances]))
        return vector

    def _tolerances(self, priority: Array, usual: Array) -> Array:
        """As near the `usual` ones as they can be, and still list just the steps that have a `priority`."""
        space = self.space
        longest = np.zeros(len(usual))
        shortest_left_off = np.full(len(usual), np.inf)
        np.maximum.at(longest, space.machine, np.where(np.isfinite(priority), space.surcharge, 0.0))
        is_left_off = np.isinf(priority) & (space.surcharge > longest[space.machine])
        np.minimum.at(shortest_left_off, space.machine, np.where(is_left_off, space.surcharge, np.inf))
        is_between = (longest < usual) & (usual < shortest_left_off)
        return np.log(np.where(is_between, usual, (longest + np.minimum(shortest_left_off, 1.1 * longest + usual)) / 2))


def _centred(values: Array) -> Array:
    return values - np.median(values)
