"""mabc's Python API: `solve(read_instance("shop.xlsx"), time_limit=30)`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline.config import RunConfig
    from pipeline.errors import InputError, RunError
    from pipeline.formats.reading import read_instance
    from pipeline.formats.writing import write_instance
    from pipeline.run.result import Result
    from pipeline.run.solving import resume, solve
    from pipeline.verifier import verify

__all__ = [
    "InputError",
    "Result",
    "RunConfig",
    "RunError",
    "read_instance",
    "resume",
    "solve",
    "verify",
    "write_instance",
]

# Imported on first use, so that `mabc --help` does not wait for numba.
_HOMES = {
    "InputError": "errors",
    "Result": "run.result",
    "RunConfig": "config",
    "RunError": "errors",
    "read_instance": "formats.reading",
    "resume": "run.solving",
    "solve": "run.solving",
    "verify": "verifier",
    "write_instance": "formats.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(f"pipeline.{_HOMES[name]}"), name)
