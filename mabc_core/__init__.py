"""The fuzzy flexible job shop and the bee colonies that search it."""

from mabc_core.model.instance import Instance

__all__ = ["Instance"]
