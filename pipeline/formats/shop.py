"""What every reader produces, and the checks that are the same for all of them."""

from dataclasses import dataclass

from mabc_core.model.instance import Instance, Job
from pipeline.errors import InputError
from pipeline.formats import limits


@dataclass
class Shop:
    machines: list[str]
    jobs: list[Job]
    ready: list[float] | None = None
    name: str = ""

    @classmethod
    def numbered(cls, machines: int, jobs: list[Job]) -> "Shop":
        return cls([f"M{number}" for number in range(1, machines + 1)], jobs)

    def to_instance(self, source: object, default_name: str) -> Instance:
        check_size(source, "size", sum(len(job.operations) for job in self.jobs), len(self.machines))
        due = [job for job in self.jobs if job.due]
        if due and not any(job.weight for job in due):
            raise InputError(source, "weight: every job with a due window has weight 0, so agreement is undefined")
        return Instance.build(self.name or default_name, self.machines, self.jobs, self.ready)


def check_size(source: object, place: str, operations: int, machines: int) -> None:
    if operations > limits.OPERATIONS:
        raise InputError(
            source, f"{place}: at least {operations:,} operations, over the limit of {limits.OPERATIONS:,}"
        )
    if machines > limits.MACHINES:
        raise InputError(source, f"{place}: {machines:,} machines, over the limit of {limits.MACHINES:,}")
