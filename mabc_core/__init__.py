"""The fuzzy flexible job shop and the bee colonies that search it."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mabc_core.model.instance import Instance

__all__ = ["Instance"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that `mabc --help` does not wait for numpy."""
    if name not in __all__:
        raise AttributeError(f"module 'mabc_core' has no attribute {name!r}")
    from mabc_core.model.instance import Instance

    return Instance
