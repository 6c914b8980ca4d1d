"""A shop as the user described it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Triangle = tuple[float, float, float]
Window = tuple[float, float, float, float]


@dataclass(slots=True)
class Operation:
    times: dict[int, Triangle]  # by machine index
    name: str = ""


@dataclass(slots=True)
class Job:
    name: str
    operations: list[Operation] = field(default_factory=list)
    weight: float = 1.0
    release: float = 0.0
    due: Window | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Jobs, machines and fuzzy processing times, as flat arrays.

    A *mode* is one operation on one of its machines. Operations are numbered job by job and modes
    operation by operation. Every number means the shortest decimal that prints as that float.
    """

    name: str
    job_names: tuple[str, ...]
    machine_names: tuple[str, ...]
    operation_names: tuple[str, ...]
    first_operation: Array  # per job, then the number of operations
    first_mode: Array  # per operation, then the number of modes
    mode_machine: Array
    mode_time: Array  # (modes, 3): low, mode, high
    release: Array
    ready: Array
    weight: Array
    due: Array  # (jobs, 4), NaN without a window

    @classmethod
    def build(
        cls, name: str, machines: Sequence[str], jobs: Sequence[Job], ready: Iterable[float] | None = None
    ) -> Instance:
        """Flatten jobs that a reader has already checked."""
        operations = [operation for job in jobs for operation in job.operations]
        # Sorted, so that the order in which a file lists an operation's machines cannot change a run.
        modes = [mode for operation in operations for mode in sorted(operation.times.items())]
        return cls(
            name=name,
            job_names=tuple(job.name for job in jobs),
            machine_names=tuple(machines),
            operation_names=tuple(operation.name for operation in operations),
            first_operation=np.cumsum([0, *(len(job.operations) for job in jobs)]),
            first_mode=np.cumsum([0, *(len(operation.times) for operation in operations)]),
            mode_machine=np.array([machine for machine, _ in modes], np.int64),
            mode_time=np.array([time for _, time in modes], float),
            release=np.array([job.release for job in jobs], float),
            ready=np.zeros(len(machines)) if ready is None else np.array(list(ready), float),
            weight=np.array([job.weight for job in jobs], float),
            due=np.array([job.due or (np.nan,) * 4 for job in jobs], float),
        )

    def jobs(self) -> list[Job]:
        """The inverse of `build`."""
        modes = list(zip(self.mode_machine.tolist(), map(tuple, self.mode_time.tolist()), strict=True))
        first_mode, first_operation = self.first_mode.tolist(), self.first_operation.tolist()
        operations = [
            Operation(dict(modes[first_mode[index] : first_mode[index + 1]]), name)
            for index, name in enumerate(self.operation_names)
        ]
        has_window = self.has_window
        return [
            Job(
                name,
                operations[first_operation[index] : first_operation[index + 1]],
                float(self.weight[index]),
                float(self.release[index]),
                tuple(self.due[index].tolist()) if has_window[index] else None,
            )
            for index, name in enumerate(self.job_names)
        ]

    @property
    def num_jobs(self) -> int:
        return len(self.job_names)

    @property
    def num_machines(self) -> int:
        return len(self.machine_names)

    @property
    def num_operations(self) -> int:
        return len(self.operation_names)

    @property
    def has_window(self) -> Array:
        return ~np.isnan(self.due[:, 0])

    @property
    def agreement_share(self) -> Array:
        """Each job's part of the agreement index. All zero when nothing is due."""
        weight = np.where(self.has_window, self.weight, 0.0)
        return weight / (weight.sum() or 1.0)

    @property
    def operation_job(self) -> Array:
        return np.repeat(np.arange(self.num_jobs), np.diff(self.first_operation))

    @property
    def mode_operation(self) -> Array:
        return np.repeat(np.arange(self.num_operations), np.diff(self.first_mode))

    def __repr__(self) -> str:
        counts = {"job": self.num_jobs, "operation": self.num_operations, "machine": self.num_machines}
        return f"{self.name}: " + ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
