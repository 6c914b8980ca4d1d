"""Where programs written for version 0.1 find the arguments of `Instance.build`."""

from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation

__all__ = ["Instance", "Job", "Operation"]
