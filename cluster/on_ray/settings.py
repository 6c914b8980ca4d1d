"""The environment variables that keep Ray quiet. It reads them on import, so it is always imported late."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version

from cluster.errors import ClusterError

TESTED = "2.55.1 to 2.61"

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
# Despite its name, this is what keeps Ray's listeners on loopback, on Linux too.
LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}


@contextmanager
def environment(values: dict[str, str]) -> Iterator[None]:
    previous = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in previous.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def private_parts() -> Iterator[None]:
    """Around the use of what Ray does not promise to keep."""
    try:
        yield
    except (ImportError, AttributeError) as error:
        raise ClusterError(
            f"Ray {version('ray')} lacks a part that mabc uses ({error}). mabc is tested with Ray {TESTED}: "
            "install one of those, or run without Ray by --local."
        ) from error
