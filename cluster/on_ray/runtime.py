"""Getting a connected Ray: a private one, or a cluster that is joined."""

import ipaddress
import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from cluster.errors import ClusterError
from cluster.on_ray.private import start_private
from cluster.on_ray.settings import LOOPBACK_ONLY, QUIET, environment, private_parts

CONNECT_SECONDS = 18.0
FREE_CPU_SECONDS = 6.0
SHIPPED_PACKAGES = ("mabc_core", "cluster")


@dataclass(frozen=True)
class Demand:
    """How many CPUs a run wants, and how long it waits for them."""

    cpus: int | None = None  # None: those that are there, and at least one
    timeout: float = 0.0  # seconds to wait for the first
    notify: Callable[[str], None] = lambda message: None
    interrupted: Callable[[], bool] = lambda: False


@contextmanager
def ray_session(address: str | None, cpus: int, demand: Demand | None = None) -> Iterator[int]:
    """A connected Ray, and the number of CPUs that it has free. A Ray that the caller set up is left as it is."""
    demand = demand or Demand()
    with ExitStack() as cleanup:
        if "ray" in sys.modules and sys.modules["ray"].is_initialized():
            pass
        elif address is None:
            start_private(cpus, cleanup)
        else:
            _join(address, cleanup)
        yield _wait_for_free_cpus(demand)


def node_cpus() -> dict[str, tuple[int, int]]:
    """Total and free CPUs of each live node."""
    import ray

    with private_parts():
        from ray._private.state import available_resources_per_node
    free = available_resources_per_node()
    return {
        node["NodeID"]: (int(node["Resources"].get("CPU", 0)), int(free.get(node["NodeID"], {}).get("CPU", 0)))
        for node in ray.nodes()
        if node["Alive"]
    }


def package_folders(names: tuple[str, ...]) -> list[str]:
    return [str(Path(__file__).parents[2] / name) for name in names]


def require_listener(address: str, default_port: int) -> None:
    """Fail at once on an address where nothing listens. Ray would retry for minutes."""
    try:
        place = urlsplit(address if "//" in address else f"//{address}")
        socket.create_connection((place.hostname or "", place.port or default_port), timeout=5).close()
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"Cannot reach Ray at {address}: {error}. Check the address and that the head is up."
        ) from error


def explain(error: BaseException, address: str) -> ClusterError:
    text = str(error).strip()
    if "version mismatch" in text.lower():
        return ClusterError(f"The cluster at {address} runs another version of Ray or Python.\n{text}")
    if any(word in f"{type(error).__name__} {text}".lower() for word in ("authenticat", "token", "unauthorized")):
        return ClusterError(
            f"The cluster at {address} and this machine do not agree on an authentication token. If the cluster was "
            "started without authentication, set RAY_AUTH_MODE=disabled here. If it has a token, give that in "
            "RAY_AUTH_TOKEN or name its file in RAY_AUTH_TOKEN_PATH, with RAY_AUTH_MODE=token."
        )
    return ClusterError(f"Cannot use Ray at {address}: {text}")


def within(seconds: float, action: Callable[[], Any], address: str) -> Any:
    """Run a call to Ray that has no time-out of its own."""
    outcome: list[Any] = []

    def attempt() -> None:
        try:
            outcome.append(action())
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(seconds)
    if not outcome:
        raise ClusterError(
            f"Ray at {address} gave no answer in {seconds:.0f} s. Check that this is the head's port, that this "
            "machine is one of the cluster's nodes, and the authentication token."
        )
    if isinstance(outcome[0], Exception):
        raise explain(outcome[0], address) from outcome[0]
    return outcome[0]


def _join(address: str, cleanup: ExitStack) -> None:
    if "://" in address:
        raise ClusterError(
            f"{address} is not a head's host:port. Run on one of the cluster's nodes with --address HOST:6379, "
            "or from elsewhere use `mabc submit --address http://HOST:8265`."
        )
    if address != "auto":
        require_listener(address, 6379)
    # Ray's own handler would abort this process three seconds after SIGTERM, with the results half saved.
    variables = QUIET | {"RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1"}
    cleanup.enter_context(environment(variables | LOOPBACK_ONLY if _is_loopback(address) else variables))
    import ray

    # A submitted job's code is already in its runtime environment.
    in_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ
    code = None if in_job else {"py_modules": package_folders(SHIPPED_PACKAGES), "excludes": ["__pycache__"]}
    options = {"runtime_env": code, "log_to_driver": False, "logging_level": logging.CRITICAL}
    within(CONNECT_SECONDS, lambda: ray.init(address, **options), address)
    cleanup.callback(ray.shutdown)


def _is_loopback(address: str) -> bool:
    host = urlsplit(f"//{address}").hostname or ""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _free_cpus() -> int:
    return sum(free for _, free in node_cpus().values())


class _Placeholder:
    def arrive(self) -> None:
        """It answers once it has a CPU."""


def _wait_for_free_cpus(demand: Demand) -> int:
    """Actors that wait for a CPU are what an autoscaler goes by. They add up over runs, and end with their driver."""
    import ray

    if free := _free_cpus():
        return free
    started = time.monotonic()
    said = False
    placeholder = ray.remote(num_cpus=1)(_Placeholder)
    actors: list[Any] = [placeholder.remote() for _ in range(demand.cpus or 1)]
    calls = [actor.arrive.remote() for actor in actors]
    try:
        while not (arrived := ray.wait(calls, timeout=0.2)[0]):
            waited = time.monotonic() - started
            if waited > max(FREE_CPU_SECONDS, demand.timeout) or demand.interrupted():
                total = sum(total for total, _ in node_cpus().values())
                raise ClusterError(
                    f"The cluster has no free CPU after {waited:.0f} s: {total} in all, none free. "
                    "Add a node, wait for its jobs, or raise worker_timeout."
                )
            if waited > 2 and not said:
                said = True
                demand.notify(f"The cluster has no free CPU yet. Waiting up to {demand.timeout:.0f} s for a worker.")
    finally:
        for actor in actors:
            ray.kill(actor)
    deadline = time.monotonic() + FREE_CPU_SECONDS  # their CPUs take a moment to show as free
    while not (free := _free_cpus()) and time.monotonic() < deadline:
        time.sleep(0.1)
    return max(free, len(arrived))
