"""The classic list format, crisp or fuzzy.

After the header, each job is its number of operations, and each operation its number of machines and
then a machine and a time for each. A time is one number or three, and machines count from 1 or from 0.
FJSSP-W's header also counts the workers, and each time gives way to their number, then a worker and a time for each.
"""

from functools import cache

from mabc_core.model.parts import Job, Operation, Resource, Triangle, quickest
from pipeline.errors import InputError, quoted
from pipeline.formats import limits
from pipeline.formats.lines import Line, count_of, read_header
from pipeline.formats.shop import Shop
from pipeline.formats.values import Numbers, checked_triangle


def read_list(source: object, lines: list[Line]) -> Shop:
    jobs, machines = read_header(source, lines[0])
    attempts = [_Attempt(lines, jobs, machines, width) for width in (1, 3)]
    whole = [attempt for attempt in attempts if attempt.failure is None]
    header = lines[0][1].split()
    if (
        not whole
        and len(header) == 3
        and header[2].isascii()
        and header[2].isdigit()
        and 0 < int(header[2][:9]) <= limits.MACHINES
    ):
        attempts.append(_Attempt(lines, jobs, machines, 1, workers=int(header[2])))
        whole = [attempt for attempt in attempts if attempt.failure is None]
    if len(whole) == 2:
        raise InputError(
            source, f"line {lines[1][0]}: the jobs read both as crisp and as fuzzy; put each on its own line"
        )
    # The wrong width goes astray early, so the attempt that got further knows what is really wrong.
    best = (
        whole[0]
        if whole
        else max(attempts, key=lambda attempt: (len(attempt.jobs), -len(attempt.faults), attempt.position))
    )
    if problems := [*best.faults, *filter(None, [best.failure])]:
        raise InputError(source, *problems)
    shop = Shop.numbered(machines, best.jobs)
    shop.resources = [Resource(f"W{number}") for number in range(1, best.workers + 1)]
    return shop


class _Attempt:
    """The file read with `width` numbers to a time. A failure is in the structure, a fault in a value."""

    def __init__(self, lines: list[Line], jobs: int, machines: int, width: int, workers: int = 0) -> None:
        self._rows = ((number, line.split()) for number, line in lines[1:])
        self._line = lines[0][0]
        self._rest = list[str]()
        self._machines = machines
        self._width = width
        self.workers = workers
        self._number = cache(Numbers(decimal_comma=True).number)
        self._place = "job 1"
        self._operations = self.position = 0
        self.jobs: list[Job] = []
        self.faults: list[str] = []
        self.failure: str | None = None
        try:
            while len(self.jobs) < jobs:
                self._read_job(ends_its_line=len(lines) - 1 == jobs)
            if self._rest or self._next_line():
                word = self._rest[-1]
                what = (
                    f"another section, {quoted(word)}, which mabc does not read," if word[0].isalpha() else quoted(word)
                )
                raise ValueError(f"{what} follows the last of the header's {jobs} jobs")
            self._count_machines_from_zero()
        except ValueError as error:
            self.failure = f"line {self._line}, {self._place}: {error}"

    def _next_line(self) -> bool:
        self._line, tokens = next(self._rows, (self._line, []))
        self._rest = tokens[::-1]
        return bool(tokens)

    def _take(self) -> str:
        if not self._rest and not self._next_line():
            raise ValueError("the file ends too early; is it cut short?")
        self.position += 1
        return self._rest.pop()

    def _read_job(self, ends_its_line: bool) -> None:
        job = Job(f"J{len(self.jobs) + 1}")
        self._place = f"job {job.name}"
        steps = count_of(self._take(), "the number of operations")
        line = self._line
        self._operations += steps
        if self._operations > limits.OPERATIONS:
            raise ValueError(f"more than the limit of {limits.OPERATIONS:,} operations")
        for step in range(1, steps + 1):
            self._place = f"job {job.name}, step {step}"
            job.operations.append(self._read_operation())
        if ends_its_line and (self._rest or self._line != line):
            self._line = line
            raise ValueError("the line has too few or too many numbers for the job's operations")
        self.jobs.append(job)

    def _read_operation(self) -> Operation:
        operation = Operation({})
        choices = count_of(self._take(), "the number of machines", least=0)
        if choices == 0:
            raise ValueError("no machine can run this operation")
        for _ in range(choices):
            machine = count_of(self._take(), "a machine", least=0)
            if machine > self._machines:
                raise ValueError(f"machine {machine} is beyond the header's {self._machines} machines")
            if machine in operation.times:
                raise ValueError(f"duplicate machine {machine}")
            if self.workers:
                times = self._read_workers(machine)
                operation.personal = {**(operation.personal or {}), machine: times}
            operation.times[machine] = quickest(times.values()) if self.workers else self._read_time(machine)
        return operation

    def _read_workers(self, machine: int) -> dict[str, Triangle]:
        times = {}
        for _ in range(count_of(self._take(), "the number of workers")):
            worker = count_of(self._take(), "a worker")
            if worker > self.workers:
                raise ValueError(f"worker {worker} is beyond the header's {self.workers} workers")
            if f"W{worker}" in times:
                raise ValueError(f"duplicate worker {worker} on machine {machine}")
            times[f"W{worker}"] = self._read_time(machine)
        return times

    def _read_time(self, machine: int) -> Triangle:
        tokens = [self._take() for _ in range(self._width)]
        try:
            return checked_triangle([self._number(token) for token in tokens])
        except ValueError as error:
            self.faults.append(f"line {self._line}, {self._place}, machine {machine}: {error}")
            if len(self.faults) > 100:
                raise ValueError("reading stopped here") from None
            return 0, 0, 0

    def _count_machines_from_zero(self) -> None:
        operations = [operation for job in self.jobs for operation in job.operations]
        used = {machine for operation in operations for machine in operation.times}
        if {0, self._machines} <= used:
            self.faults.append(f"machines: both 0 and {self._machines} occur, but there are only {self._machines}")
        elif 0 not in used:
            for operation in operations:
                operation.times = {machine - 1: time for machine, time in operation.times.items()}
                if operation.personal:
                    operation.personal = {machine - 1: times for machine, times in operation.personal.items()}
