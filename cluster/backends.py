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
    cpus: int
    on_ray: bool
    most_cpus: int | None = None

    def pool(self, search: Search, islands: int, notify: Notify, actor_timeout: float) -> Pool:
        if not self.on_ray:
            return ThreadPool(search, min(islands, self.cpus), notify)
        from cluster.on_ray.pool import RayPool

        return RayPool(search, min(islands, self.most_cpus or islands), notify, actor_timeout)


@contextmanager
def open_backend(local: bool, address: str | None, demand: Demand) -> Iterator[Backend]:
    cpus = min(cpu_count(), demand.cpus or cpu_count())
    if local:
        yield Backend(cpus, on_ray=False)
    else:
        with ray_session(address, cpus, demand) as free:
            yield Backend(free, on_ray=True, most_cpus=demand.cpus)
