"""The moves of the search for lateness. Each is a few relocations, which a `Trial` can take back."""

from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.compiling.reference import by_reference
from mabc_core.compiling.rng import below, exponential, uniform
from mabc_core.model.crews import Crews
from mabc_core.model.needs import NOBODY
from mabc_core.search.graph.disjunctive import CYCLE, FIRST, Graph, Rings, Window, is_operation, relocate
from mabc_core.search.graph.moves import Move, added_cost, changes_among, touched_by
from mabc_core.search.graph.rings import leave, new_postings, repost
from mabc_core.search.operators.week_annealing.duties import nearest_busy
from mabc_core.search.operators.week_annealing.posting import NEARBY, choose_posting, handovers
from mabc_core.search.operators.week_annealing.times import WeekTimes, mean_done
from mabc_core.search.problem import Baseline, Problem
from mabc_core.search.sequences import mode_on, random_mode
from mabc_core.search.weeks import Weeks

MOST_STEPS = 16
# Indices into Trial.totals.
STEPS, COST, CHANGES, TOUCHED = range(4)


@by_reference
class Trial(NamedTuple):
    """A move that has been made in the graph, with all that is needed to take it back."""

    totals: Array  # its relocations, what they add to priced machine time and to the changes, and the nodes touched
    undo: Array  # rows of an operation, its old mode and the node that it followed
    postings: Array  # the old one for each of those rows, then a new one
    touched: Array  # nodes whose times are stale
    typical: float  # an operation's time, in ticks


def new_trial(problem: Problem, typical: float) -> Trial:
    postings = new_postings(problem, MOST_STEPS + 1)
    touched = np.zeros((3 + 2 * postings.shape[2]) * MOST_STEPS, np.uint32)
    return Trial(np.zeros(4), np.zeros((MOST_STEPS, 3), np.int64), postings, touched, typical)


@inlined
def _touch(trial: Trial, node: int) -> None:
    trial.touched[int(trial.totals[TOUCHED])] = node
    trial.totals[TOUCHED] += 1


@kernel
def _touch_next_duties(crews: Crews, weeks: Weeks, graph: Graph, rings: Rings, trial: Trial, operation: int) -> None:
    for duty in range(operation * rings.slots, (operation + 1) * rings.slots):
        if rings.holder[duty] != NOBODY:
            _touch(trial, rings.node[nearest_busy(crews, weeks, graph, rings, rings.next, duty)])


@kernel
def _put_back(problem: Problem, graph: Graph, trial: Trial, step: int) -> None:
    operation = trial.undo[step, 0]
    mode = trial.undo[step, 1]
    after = trial.undo[step, 2]
    if graph.rings:
        leave(graph.rings, operation, trial.postings[MOST_STEPS])
        repost(problem, graph, graph.rings, operation, mode, after, trial.postings[step])
    else:
        relocate(problem, graph, operation, mode, after)


@inlined
def _relocate_with_crew(
    problem: Problem,
    crews: Crews,
    weeks: Weeks,
    graph: Graph,
    rings: Rings,
    times: WeekTimes,
    trial: Trial,
    rng: Array,
    move: Move,
) -> bool:
    """An operation that keeps its place on the machine gets other people, or another time with its own."""
    step = int(trial.totals[STEPS])
    operation = move.operation
    mode = move.mode
    after = move.after
    free = times.when[after]
    start = max(free, _ready(weeks, times, operation))
    first_candidate = 0
    if after == graph.machine_prev[operation] and mode == graph.mode[operation]:
        latest = times.when[operation] + trial.typical
        start = start + uniform(rng) ** 2 * (latest - start)
        first_candidate = NEARBY
    old = trial.postings[step]
    new = trial.postings[MOST_STEPS]
    _touch_next_duties(crews, weeks, graph, rings, trial, operation)
    saved = handovers(crews, graph, rings, operation)
    leave(rings, operation, old)
    is_made = choose_posting(
        problem, crews, weeks, graph, rings, times, rng, mode, after, start, old, first_candidate, new
    )
    if not is_made or repost(problem, graph, rings, operation, mode, after, new)[0] == CYCLE:
        _put_back(problem, graph, trial, step)
        return False
    _touch_next_duties(crews, weeks, graph, rings, trial, operation)
    added = handovers(crews, graph, rings, operation) - saved
    trial.totals[COST] += added * problem.tuning.handover_price * problem.typical_key
    return True


@kernel
def _put(
    problem: Problem,
    weeks: Weeks,
    graph: Graph,
    times: WeekTimes,
    trial: Trial,
    rng: Array,
    operation: int,
    mode: int,
    after: int,
) -> bool:
    """Put an operation behind a node, unless that would close a cycle."""
    step = int(trial.totals[STEPS])
    old_mode = graph.mode[operation]
    old_after = graph.machine_prev[operation]
    if after == operation:
        after = old_after
    if after == old_after and mode == old_mode and trial.postings.shape[2] == 0:
        return True
    if step == MOST_STEPS:
        return False
    move = Move(operation, mode, after, -1, -1, -1)
    left = graph.machine_next[operation]
    changes = 0
    cost = added_cost(problem, graph, move)
    trial.undo[step, 0] = operation
    trial.undo[step, 1] = old_mode
    trial.undo[step, 2] = old_after
    if problem.baseline:
        neighbours = touched_by(problem.baseline, graph, move)
        changes -= changes_among(problem.baseline, graph, neighbours)
    if problem.crews and graph.rings:
        if not _relocate_with_crew(problem, problem.crews, weeks, graph, graph.rings, times, trial, rng, move):
            return False
    elif relocate(problem, graph, operation, mode, after)[0] == CYCLE:
        return False
    if problem.baseline:
        changes += changes_among(problem.baseline, graph, neighbours)
    _touch(trial, operation)
    _touch(trial, left)
    _touch(trial, graph.machine_next[operation])
    trial.totals[STEPS] += 1
    trial.totals[COST] += cost
    trial.totals[CHANGES] += changes
    return True


@kernel
def withdraw(problem: Problem, graph: Graph, trial: Trial) -> None:
    for step in range(int(trial.totals[STEPS]) - 1, -1, -1):
        _put_back(problem, graph, trial, step)


@inlined
def _ready(weeks: Weeks, times: WeekTimes, operation: int) -> float:
    ready = 0.0
    for place in range(weeks.arcs.first_before[operation], weeks.arcs.first_before[operation + 1]):
        ready = max(ready, mean_done(weeks, times, weeks.arcs.before[place]))
    return ready


@inlined
def _start(weeks: Weeks, graph: Graph, times: WeekTimes, operation: int) -> float:
    return max(times.when[graph.machine_prev[operation]], _ready(weeks, times, operation))


@kernel
def _last_by(weeks: Weeks, graph: Graph, window: Window, times: WeekTimes, machine: int, instant: float) -> int:
    """The node behind which a machine would take work at an instant, within the window."""
    node = graph.machine_prev[window.terminal[machine]]
    while is_operation(graph, node) and times.when[node] - weeks.likely[graph.mode[node]] / 2 > instant:
        node = graph.machine_prev[node]
    return node


@inlined
def _insert(
    problem: Problem, weeks: Weeks, graph: Graph, window: Window, times: WeekTimes, trial: Trial, rng: Array, own: int
) -> bool:
    """At a time when its job leaves it free to run, on any of its machines, where it may trade places."""
    mode = random_mode(problem, rng, own)
    earliest = _ready(weeks, times, own)
    latest = times.when[own] + 3 * trial.typical
    following = graph.job_next[own]
    if following < len(graph.order):
        latest = _start(weeks, graph, times, following) - weeks.likely_lag[own] - weeks.likely[mode]
    if not is_operation(graph, graph.job_prev[own]):
        earliest = max(earliest, _start(weeks, graph, times, own) - 3 * trial.typical)
    instant = earliest + uniform(rng) * (latest - earliest) + (uniform(rng) - 0.5) * trial.typical
    after = _last_by(weeks, graph, window, times, problem.mode_machine[mode], instant)
    other = graph.machine_next[after]
    own_after = graph.machine_prev[own]
    if problem.mode_machine[mode] != graph.machine[own] and is_operation(graph, other):
        answer = mode_on(problem, other, graph.machine[own])
        if answer >= 0 and uniform(rng) < problem.tuning.exchange_chance:
            return _put(problem, weeks, graph, times, trial, rng, own, mode, after) and _put(
                problem, weeks, graph, times, trial, rng, other, answer, own_after
            )
    return _put(problem, weeks, graph, times, trial, rng, own, mode, after)


@inlined
def _drag(
    problem: Problem, weeks: Weeks, graph: Graph, window: Window, times: WeekTimes, trial: Trial, rng: Array, own: int
) -> bool:
    """Earlier with the steps before it, or later with those after it, as far as these have no slack to give."""
    way = 1 if below(rng, 2) == 0 else -1
    distance = problem.tuning.drag_reach * trial.typical * (0.3 + exponential(rng))
    far = own
    left = distance
    while abs(far - own) < MOST_STEPS - 1:
        beyond = int(graph.job_next[far] if way > 0 else graph.job_prev[far])
        if not is_operation(graph, beyond):
            break
        waiter = max(far, beyond)
        slack = _start(weeks, graph, times, waiter) - _ready(weeks, times, waiter)
        if slack >= left:
            break
        far = beyond
        left -= slack
    # The farthest goes first, to make room.
    for operation in range(far, own - way, -way):
        mode = graph.mode[operation]
        instant = _start(weeks, graph, times, operation) + way * left + (way > 0) * weeks.likely[mode]
        after = _last_by(weeks, graph, window, times, problem.mode_machine[mode], instant)
        if not _put(problem, weeks, graph, times, trial, rng, operation, mode, after):
            return False
        if operation != own:
            waiter = max(operation, operation - way)
            left += max(0.0, _start(weeks, graph, times, waiter) - _ready(weeks, times, waiter))
            left = min(left, distance)
    return True


@inlined
def _restore(
    problem: Problem,
    baseline: Baseline,
    weeks: Weeks,
    graph: Graph,
    window: Window,
    times: WeekTimes,
    trial: Trial,
    rng: Array,
    own: int,
) -> bool:
    """Back behind the operation that it followed in the old plan, with those that follow it there and here alike."""
    for _ in range(MOST_STEPS):
        mode = -1
        after = baseline.previous[own]
        following = graph.machine_next[own]
        for candidate in range(problem.first_mode[own], problem.first_mode[own + 1]):
            if mode < 0 and baseline.counted[own] and not baseline.moved[candidate]:
                mode = candidate
        if mode < 0:
            return False
        machine = problem.mode_machine[mode]
        if after < 0 and window.span[FIRST] == 0:
            after = len(graph.order) + machine
        elif after < 0 or not is_operation(graph, after) or graph.machine[after] != machine:
            return False
        if not _put(problem, weeks, graph, times, trial, rng, own, mode, after):
            return False
        if not is_operation(graph, following) or baseline.previous[following] != own:
            break
        own = following
    return True


@kernel
def propose(
    problem: Problem, weeks: Weeks, graph: Graph, window: Window, times: WeekTimes, trial: Trial, rng: Array, own: int
) -> bool:
    """Make a move around an operation. If it gives False, nothing has changed."""
    trial.totals[STEPS] = trial.totals[COST] = trial.totals[CHANGES] = trial.totals[TOUCHED] = 0
    if problem.baseline and uniform(rng) < problem.tuning.restore_chance:
        is_made = _restore(problem, problem.baseline, weeks, graph, window, times, trial, rng, own)
    elif problem.crews and uniform(rng) < problem.tuning.restaff_chance:
        is_made = _put(problem, weeks, graph, times, trial, rng, own, graph.mode[own], own)
    elif uniform(rng) < problem.tuning.drag_chance:
        is_made = _drag(problem, weeks, graph, window, times, trial, rng, own)
    else:
        is_made = _insert(problem, weeks, graph, window, times, trial, rng, own)
    if not is_made:
        withdraw(problem, graph, trial)
    return is_made and trial.totals[STEPS] > 0
