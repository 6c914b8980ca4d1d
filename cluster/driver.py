"""The loop that hands islands to hosts, migrates between them and decides when to stop.

Without a time limit, islands meet at every migration, so the result depends on the seed alone: not on the
hosts, their speed or their failures. With one, no island waits: each takes what its neighbours last reported.
Islands that share one large schedule come and go as a team; any other is a team of one.
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from cluster.epochs import Epoch, summarise
from cluster.errors import ClusterError
from cluster.hosts import Lost, Notify, Pool, Report, Task
from cluster.search import Search, State
from cluster.teamwork import exchanges, is_done, migrate, teams_of

Listener = Callable[[Epoch, State], None]

FOREVER = 2**62
SHORTEST_EPOCH = 0.25
# Handing out an epoch costs the driver time for each host, so larger pools get longer epochs.
EPOCH_PER_HOST = 0.01
# A Ray job is killed three seconds after it is told to stop.
INTERRUPT_GRACE = 0.5
MOST_LOSSES_IN_A_ROW = 10


def epoch_seconds(now: float, hosts: int) -> float:
    """Epochs grow with the run: early feedback is quick, and an interruption costs a small share."""
    return max(SHORTEST_EPOCH, EPOCH_PER_HOST * hosts, now / 10)


class Driver:
    """Runs a search's islands on a pool of hosts, and tells its listeners of each epoch."""

    def __init__(
        self,
        search: Search,
        state: State,
        pool: Pool,
        listeners: Sequence[Listener] = (),
        interrupted: Callable[[], bool] = lambda: False,
        notify: Notify = lambda message: None,
    ) -> None:
        self._search = search
        self._budget = search.budget
        self._state = state
        self._pool = pool
        self._listeners = listeners
        self._interrupted = interrupted
        self._notify = notify
        self._teams = teams_of(search, len(state.islands))
        self._team_of = [team for team in self._teams for _ in team]
        self._lockstep = search.budget.time_limit is None
        self._interval = search.migration.interval if exchanges(search, self._teams) else FOREVER
        self._ready: deque[range] = deque()
        self._running: set[int] = set()
        self._reported: set[int] = set()
        self._losses: Counter[int] = Counter()
        self._solved = any(island.is_optimal(search.problem) for island in state.islands)
        self._record: tuple[float, ...] | None = None
        self._started = time.perf_counter() - state.seconds
        self._improved_at = self._last_epoch_at = state.seconds

    def run(self) -> str:
        """Search until a limit is reached, and name it. The state is updated in place."""
        for team in self._teams:
            self._enqueue(team)
        while not (reason := self._reason_to_stop()):
            if not self._ready and not self._running:
                self._migrate_all()
            while self._ready and self._pool.idle:
                self._dispatch(self._ready.popleft())
            # Listeners run now, while the hosts are busy again.
            if self._epoch_is_over():
                self._close_epoch()
            self._collect()
        self._wind_down(reason)
        return reason

    def _now(self) -> float:
        return time.perf_counter() - self._started

    def _has_schedule(self) -> bool:
        return any(len(island.archive_scores) for island in self._state.islands)

    def _reason_to_stop(self) -> str | None:
        budget = self._budget
        resting = not self._ready and not self._running
        if self._interrupted():
            return "interrupted"
        if self._solved and (resting or not self._lockstep):
            return "optimal"
        if resting and all(island.generation >= (budget.generations or FOREVER) for island in self._state.islands):
            return "generations"
        if budget.time_limit is not None and self._now() >= budget.time_limit and self._has_schedule():
            return "time limit"
        if budget.patience is not None and self._last_epoch_at - self._improved_at >= budget.patience:
            return "no improvement"
        return None

    def _goal(self, team: range) -> int:
        last = self._state.islands[team[0]].migrated_at
        interval = self._interval or FOREVER
        if len(team) > 1:  # its joins count as migrations too
            last -= last % interval
        return min(last + interval, self._budget.generations or FOREVER)

    def _enqueue(self, team: range) -> None:
        last_generation = self._goal(team) if self._lockstep else self._budget.generations or FOREVER
        if not is_done(self._search.problem, self._state.islands[team.start : team.stop], last_generation):
            self._ready.append(team)

    def _migrate_all(self) -> None:
        islands = self._state.islands
        islands[:] = [island for team in self._teams for island in migrate(self._search, team, islands)]
        for team in self._teams:
            self._enqueue(team)

    def _dispatch(self, team: range) -> None:
        islands = self._state.islands
        left = inf if self._budget.time_limit is None else self._budget.time_limit - self._now()
        if not self._lockstep and (self._interval is None or islands[team[0]].generation >= self._goal(team)):
            islands[team.start : team.stop] = migrate(self._search, team, islands)
        self._running.update(team)
        seconds = self._turn_seconds(len(team))
        tasks = [Task(index, islands[index], self._goal(team), seconds, left) for index in team]
        if len(team) > 1:
            self._pool.submit_team(tasks)
        else:
            self._pool.submit(*tasks)

    def _turn_seconds(self, islands: int) -> float:
        budget = self._budget
        now = self._now()
        hosts = self._pool.size
        epoch = min(epoch_seconds(now, hosts), budget.longest_epoch)
        if budget.patience is not None:
            epoch = min(epoch, budget.patience / 4)
        turn = epoch * min(1.0, max(hosts, islands) / len(self._state.islands))
        return turn if budget.time_limit is None else min(turn, budget.time_limit - now)

    def _collect(self) -> None:
        for outcome in self._pool.collect(0.05):
            if isinstance(outcome, Report):
                self._accept(outcome)
            else:
                self._restart(outcome)
            self._running.remove(outcome.index)
            if self._running.isdisjoint(team := self._team_of[outcome.index]):
                self._enqueue(team)

    def _accept(self, report: Report) -> None:
        state = self._state
        state.islands[report.index] = report.island
        if report.node:
            state.whereabouts[report.index] = replace(state.whereabouts[report.index], node=report.node, pid=report.pid)
        state.kernel_seconds += report.kernel_seconds
        state.seconds = self._now()
        self._solved |= report.island.is_optimal(self._search.problem)
        self._reported.add(report.index)
        self._losses[report.index] = 0

    def _restart(self, lost: Lost) -> None:
        self._losses[lost.index] += 1
        if self._losses[lost.index] >= MOST_LOSSES_IN_A_ROW:
            raise ClusterError(f"Island {lost.index} was lost {MOST_LOSSES_IN_A_ROW} times in a row: {lost.cause}.")
        where = self._state.whereabouts[lost.index]
        self._state.whereabouts[lost.index] = replace(where, restarts=where.restarts + 1)
        self._notify(f"Island {lost.index} goes on from its last epoch: {lost.cause}.")

    def _epoch_is_over(self) -> bool:
        if len(self._reported) == len(self._state.islands):
            return True
        longest = min(
            self._budget.longest_epoch, 2 * max(SHORTEST_EPOCH, self._last_epoch_at / 10, self._pool.size / 100)
        )
        return bool(self._reported) and self._now() - self._last_epoch_at > longest

    def _close_epoch(self) -> None:
        self._state.epoch += 1
        epoch = summarise(self._search, self._state, self._reported)
        self._reported.clear()
        self._last_epoch_at = epoch.seconds
        figures = (-epoch.merged["hypervolume"], *epoch.best_scores)
        record = figures if self._record is None else tuple(map(min, figures, self._record))
        if record != self._record:
            self._record = record
            self._improved_at = epoch.seconds
        for listener in self._listeners:
            listener(epoch, self._state)

    def _wind_down(self, reason: str) -> None:
        """Take in the reports that are about to come, without letting one slow host hold up the end."""
        self._pool.hurry()
        grace = {"interrupted": INTERRUPT_GRACE, "time limit": 0.8 + 0.04 * self._now()}.get(reason, SHORTEST_EPOCH)
        deadline = self._now() + grace
        while self._running and self._now() < deadline:
            self._collect()
        self._state.seconds = self._now()
        if self._reported:
            self._close_epoch()
