"""A Ray for one run: on loopback, with a token of its own, calling nobody and leaving nothing behind."""

import logging
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

from cluster.errors import ClusterError
from cluster.on_ray import janitor
from cluster.on_ray.settings import LOOPBACK_ONLY, QUIET, environment, private_parts
from mabc_core.compiling.cache import cache_folder

# An autoscaler, a dashboard and a log forwarder. One run needs none, they take seconds to start, and `ray.init`
# has no switch for them.
UNUSED_SERVICES = ("start_monitor", "start_api_server", "start_log_monitor")


def start_private(cpus: int, cleanup: ExitStack) -> None:
    # Ray puts sockets here, and their paths end at 107 bytes.
    parent = min(tempfile.gettempdir(), "/tmp", key=len)
    home = Path(tempfile.mkdtemp(prefix="mabc-", dir=parent))
    cleanup.callback(shutil.rmtree, home, ignore_errors=True)
    # Without this file in its HOME, a head node probes the cloud providers' metadata addresses.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    cleanup.enter_context(environment(QUIET | LOOPBACK_ONLY | token))
    import ray

    with private_parts():
        from ray._private import ray_constants
        from ray._private.node import Node
        from ray._raylet import AuthenticationTokenLoader, Config
        from ray.job_config import JobConfig

        # Or Ray has its workers look in the working folder first, where a module of the user's could hide one of ours.
        job = JobConfig()
        cleanup.enter_context(patch.object(job, "_runtime_env_has_working_dir", lambda: True))

        # The caller may have imported Ray before, or used it with another token.
        cleanup.enter_context(patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()
        cleanup.callback(AuthenticationTokenLoader.instance().reset_cache)
        skipped: dict[str, Any] = {name: _do_nothing for name in UNUSED_SERVICES if getattr(Node, name)}

    cache = cache_folder()
    children = {
        "HOME": str(home),
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)]),
        **({"MABC_CACHE_DIR": str(cache.parent)} if cache else {}),
    }
    not_ours = _descendants()
    cleanup.callback(_shut_down, not_ours)
    with environment(children), _keeping_sigterm(), patch.multiple(Node, **skipped), _explaining():
        ray.init(
            address="local",
            num_cpus=cpus,
            num_gpus=0,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
            _temp_dir=str(home),
            job_config=job,
        )
    pids = [str(process.pid) for process in _rays_processes(not_ours)]
    watcher = subprocess.Popen(
        [sys.executable, "-P", janitor.__file__, home, *pids], stdin=subprocess.PIPE, start_new_session=True
    )
    cleanup.enter_context(watcher)
    cleanup.callback(watcher.kill)


def _do_nothing(*_: object, **__: object) -> None:
    pass


def _descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))


def _rays_processes(not_ours: set[psutil.Process]) -> list[psutil.Process]:
    """The caller may have started processes of its own meanwhile. Ray's carry its token, or its title."""
    found = []
    for process in _descendants() - not_ours:
        with suppress(psutil.Error):
            if process.environ().get("RAY_AUTH_TOKEN") == os.environ["RAY_AUTH_TOKEN"] or "ray::" in process.name():
                found.append(process)
    return found


def _shut_down(not_ours: set[psutil.Process]) -> None:
    """`ray.shutdown` returns while agents and workers may still be on their way out."""
    import ray

    processes = _rays_processes(not_ours)
    ray.shutdown()
    janitor.end(processes)


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise ClusterError(
            f"Ray did not start on this machine ({cause}). With --local, mabc runs without Ray."
        ) from error


@contextmanager
def _keeping_sigterm() -> Iterator[None]:
    """`ray.init` installs a handler that exits on the spot, which would lose the front."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
