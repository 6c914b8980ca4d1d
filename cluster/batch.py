"""Many small searches side by side, each on one core."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from threading import Event
from typing import TypeVar

from cluster.backends import Backend
from cluster.driver import Driver
from cluster.epochs import Epoch
from cluster.on_ray.tasks import RayWorkers
from cluster.search import Search, State
from cluster.thread_pool import ThreadPool

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Order:
    """One search of a batch."""

    search: Search
    islands: int
    seed: int


@dataclass(frozen=True)
class Outcome:
    """How a search of a batch ended."""

    state: State
    epochs: list[Epoch]
    stop_reason: str


def run_alone(order: Order, interrupted: Callable[[], bool] = lambda: False) -> Outcome:
    """A whole search with its islands taking turns on one thread."""
    state = State.start(order.search, order.islands, order.seed)
    epochs: list[Epoch] = []
    with closing(ThreadPool(order.search, 1)) as pool:
        reason = Driver(order.search, state, pool, [lambda epoch, _: epochs.append(epoch)], interrupted).run()
    return Outcome(state, epochs, reason)


def run_batch(
    backend: Backend, orders: Iterator[tuple[Key, Order]], should_stop: Callable[[], bool]
) -> Iterator[tuple[Key, Outcome | BaseException]]:
    """Yield each search's outcome, or its error, as it ends. After `should_stop`, unfinished ones are dropped."""
    workers = RayWorkers(run_alone) if backend.on_ray else _ThreadWorkers(backend.cpus)
    running: dict[Future[Outcome], Key] = {}
    ended: list[tuple[Key, Outcome | BaseException]] = []
    with closing(workers):
        while not should_stop():
            # An autoscaler takes what is queued for a need, so no more is sent than was asked for or is there.
            for _ in range((backend.demand.cpus or backend.cpus) - len(running)):
                if (entry := next(orders, None)) is not None:
                    running[workers.submit(entry[1])] = entry[0]
            yield from ended  # only now, so that the cores are busy while the caller stores the results
            if not running:
                return
            ended = [
                (running.pop(each), each.exception() or each.result())
                for each in wait(running, 0.25, FIRST_COMPLETED).done
            ]
        yield from ended


class _ThreadWorkers:
    def __init__(self, cpus: int) -> None:
        self._threads = ThreadPoolExecutor(cpus, "trial")
        self._closed = Event()

    def submit(self, order: Order) -> Future[Outcome]:
        return self._threads.submit(run_alone, order, self._closed.is_set)

    def close(self) -> None:
        self._closed.set()
        self._threads.shutdown(cancel_futures=True)
