"""The choice between threads and Ray, made in one place."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from cluster.hosts import Notify, Pool, cpu_count
from cluster.on_ray.runtime import Demand, ray_session
from cluster.search import Search
from cluster.thread_pool import ThreadPool


@dataclass(frozen=True)
class Backend:
    """Where islands can run: some CPUs, on threads or on Ray."""

    cpus: int
    on_ray: bool
    demand: Demand = Demand()

    def pool(self, search: Search, islands: int, notify: Notify, actor_timeout: float) -> Pool:
        if not self.on_ray:
            return ThreadPool(search, min(islands, self.cpus))
        from cluster.on_ray.pool import RayPool

        wanted = min(islands, self.demand.cpus or islands)
        return RayPool(search, wanted, notify, actor_timeout, self.demand.timeout, self.demand.interrupted)


@contextmanager
def open_backend(local: bool, address: str | None, demand: Demand) -> Iterator[Backend]:
    cpus = min(cpu_count(), demand.cpus or cpu_count())
    if local:
        yield Backend(cpus, on_ray=False)
    else:
        with ray_session(address, cpus, demand) as free:
            yield Backend(free, on_ray=True, demand=demand)
