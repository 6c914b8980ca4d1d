"""A function run many times over, side by side, as Ray tasks."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any


class RayWorkers:
    """Tasks rather than actors: Ray runs one again elsewhere if its worker or node dies."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        import ray

        self._ray = ray
        self._task = ray.remote(num_cpus=1, max_retries=3)(function)
        self._calls: dict[Future[Any], Any] = {}

    def submit(self, order: Any) -> Future[Any]:
        self._calls = {future: call for future, call in self._calls.items() if not future.done()}
        call = self._task.remote(order)
        self._calls[future := call.future()] = call
        return future

    def close(self) -> None:
        for future, call in self._calls.items():
            if not future.done():
                self._ray.cancel(call, force=True)
