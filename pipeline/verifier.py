"""An independent check of a run folder, in plain Python with exact integers and fractions.

It imports nothing from the search, not even the instance reader, so that a fault there cannot hide here.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from math import fsum, lcm
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.folder.run import FRONT, INSTANCE, JOBS, RECORD, SCHEDULES, load_record

Time = tuple[int, int, int]
Step = tuple[str, int]  # a job's name and a step from 1
Row = Mapping[str, Any]

CORNERS = ("low", "mode", "high")
# Times must match to the last bit. Degrees are quotients, and the agreement is stored to 12 decimals.
DEGREE_TOLERANCE = 1e-9
MOST_MISMATCHES = 50


class Infeasible(ValueError):
    """The rows do not describe a schedule of the shop."""


def rank(time: Time) -> Time:
    return time[0] + 2 * time[1] + time[2], time[1], time[2] - time[0]


def plus(a: Time, b: Time) -> Time:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def ramp(rise: int, run: int) -> Fraction:
    if run == 0:
        return Fraction(rise >= 0)
    return Fraction(min(max(rise, 0), run), run)


def degrees(end: Time, due: list[int]) -> tuple[Fraction, Fraction, Fraction]:
    (c1, c2, c3), (d1, d2, d3, d4) = end, due
    early = ramp(c2 - d1, (c2 - c1) + (d2 - d1))
    late = ramp(d4 - c2, (c3 - c2) + (d4 - d3))
    return early, late, min(ramp(c2 - d1, d2 - d1), ramp(d4 - c2, d4 - d3))


@dataclass(frozen=True)
class Replay:
    times: dict[Step, tuple[Time, Time]]
    job_end: dict[str, Time]
    degrees: dict[str, tuple[Fraction, Fraction, Fraction]]
    makespan: Time
    workload: Time
    agreement: float | None


class ExactShop:
    """An instance.json as a run writes it, with times as integers: `scale` to a unit of time."""

    def __init__(self, text: str, fuzzy_max: str) -> None:
        denominators = {1}

        @cache
        def exact(digits: str) -> Fraction:
            denominators.add((value := Fraction(digits)).denominator)
            return value

        document = json.loads(text, parse_float=exact)
        self.scale, self._componentwise = lcm(*denominators), fuzzy_max == "componentwise"
        jobs = document["jobs"]
        self._ready = {machine["name"]: self._scaled([machine.get("ready", 0)] * 3) for machine in document["machines"]}
        self._release = {job["name"]: self._scaled([job.get("release", 0)] * 3) for job in jobs}
        self._due = {job["name"]: self._scaled(job["due"]) for job in jobs if "due" in job}
        self._weight = {job["name"]: Fraction(job.get("weight", 1)) for job in jobs if "due" in job}
        self.operations = {
            (job["name"], step): operation for job in jobs for step, operation in enumerate(job["operations"], 1)
        }

    def _scaled(self, values: Iterable[Any]) -> Any:
        return tuple([int(value * self.scale) for value in values])

    def later(self, a: Time, b: Time) -> Time:
        if self._componentwise:
            return max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2])
        return a if rank(a) >= rank(b) else b

    def expected(self, time: Time) -> float:
        return rank(time)[0] / (4 * self.scale)

    def replay(self, queues: Mapping[str, list[Step]]) -> Replay:
        """Run each machine's list of operations as early as it can. Raises Infeasible."""
        machine_of = {step: machine for machine, queue in queues.items() for step in queue}
        if machine_of.keys() != self.operations.keys() or sum(map(len, queues.values())) != len(machine_of):
            odd = sorted(machine_of.keys() ^ self.operations.keys(), key=str)[:3]
            raise Infeasible(f"operations are missing, unknown or repeated {odd}")
        job_end, machine_end = dict(self._release), dict(self._ready)
        load: dict[str, Time] = dict.fromkeys(queues, (0, 0, 0))
        done, times = dict.fromkeys(queues, 0), dict[Step, tuple[Time, Time]]()
        to_visit = list(queues)
        while to_visit:
            machine = to_visit.pop()
            while done[machine] < len(queues[machine]):
                job, step = queues[machine][done[machine]]
                if step > 1 and (job, step - 1) not in times:
                    break
                if machine not in self.operations[job, step]["times"]:
                    raise Infeasible(f"job {job!r}, step {step} cannot run on machine {machine!r}")
                duration = self._scaled(self.operations[job, step]["times"][machine])
                start = self.later(job_end[job], machine_end[machine])
                job_end[job] = machine_end[machine] = plus(start, duration)
                times[job, step], load[machine] = (start, job_end[job]), plus(load[machine], duration)
                done[machine] += 1
                if (job, step + 1) in machine_of:
                    to_visit.append(machine_of[job, step + 1])
        if len(times) < len(machine_of):
            raise Infeasible("the machine orders contradict the job orders")
        satisfied = {job: degrees(job_end[job], due) for job, due in self._due.items()}
        total = sum(self._weight.values())
        agreement = (
            fsum(self._weight[job] * sum(three) / total for job, three in satisfied.items()) if satisfied else None
        )
        makespan, workload = reduce(self.later, job_end.values()), reduce(self.later, load.values())
        return Replay(times, job_end, satisfied, makespan, workload, agreement)


def verify(folder: str | PathLike[str]) -> list[str]:
    """Recompute every schedule and objective of a run folder. Returns the mismatches: none if all is well."""
    mismatches: list[str] = []
    for mismatch in _mismatches(Path(folder)):
        if len(mismatches) == MOST_MISMATCHES:
            return [*mismatches, "and more"]
        mismatches.append(mismatch)
    return mismatches


def _mismatches(folder: Path) -> Iterator[str]:
    record = load_record(folder)
    if not (folder / FRONT).exists() and record["status"] != "finished":
        raise InputError(folder, f"the run has no results yet (it is {record['status']}); try: mabc resume {folder}")
    try:
        data = (folder / INSTANCE).read_bytes()
        if hashlib.sha256(data).hexdigest() != record["instance_hash"]:
            yield f"{INSTANCE}: differs from the instance that was solved"
            return
        shop = ExactShop(data.decode(), record["config"]["fuzzy_max"])
        front = pq.ParquetFile(folder / FRONT).read().to_pylist()
        numbers = [row["solution"] for row in front]
        for name in (SCHEDULES, JOBS):
            stored = pc.unique(pq.ParquetFile(folder / name).read(["solution"])["solution"]).to_pylist()
            if not numbers or sorted(stored) != sorted(numbers):
                yield f"{name}: its solutions are not those of {FRONT}"
                return
        scores = {}
        tables = zip(_by_solution(folder / SCHEDULES), _by_solution(folder / JOBS), strict=True)
        for row, (operations, jobs) in zip(sorted(front, key=lambda row: row["solution"]), tables, strict=True):
            try:
                replay = shop.replay(_queues(operations))
            except Infeasible as error:
                yield f"{SCHEDULES}, solution {row['solution']}: {error}"
                continue
            yield from _check_solution(shop, replay, row, operations, jobs)
            scores[row["solution"]] = {
                "makespan": rank(replay.makespan),
                "workload": rank(replay.workload),
                "agreement": -(row["agreement"] or 0),
            }
        yield from _check_dominance(scores, record["config"]["objectives"])
        yield from _check_record(record, front)
    except (OSError, pa.ArrowException, KeyError, TypeError) as error:
        yield f"a file, column or value is missing or damaged: {error!r}"


def _by_solution(path: Path) -> Iterator[list[Row]]:
    """Each solution's rows, by rising number. Only the row groups that it needs are in memory."""
    file = pq.ParquetFile(path)
    groups: dict[int, list[int]] = {}
    for group in range(file.num_row_groups):
        for solution in pc.unique(file.read_row_group(group, ["solution"])["solution"]).to_pylist():
            groups.setdefault(solution, []).append(group)
    loaded, table = None, pa.table({})
    for solution in sorted(groups):
        if groups[solution] != loaded:
            loaded, table = groups[solution], file.read_row_groups(groups[solution])
        yield table.filter(pc.equal(table["solution"], solution)).to_pylist()


def _queues(operations: list[Row]) -> dict[str, list[Step]]:
    queues: dict[str, list[Step]] = {}
    for row in sorted(operations, key=lambda row: row["position"]):
        queue = queues.setdefault(row["machine"], [])
        queue.append((row["job"], row["step"]))
        if row["position"] != len(queue):
            raise Infeasible(f"the positions on machine {row['machine']!r} do not count 1, 2, 3, ...")
    return queues


def _check_solution(
    shop: ExactShop, replay: Replay, front_row: Row, operations: list[Row], jobs: list[Row]
) -> Iterator[str]:
    def corners(name: str, time: Time) -> dict[str, Any]:
        return {f"{name}_{corner}": value / shop.scale for corner, value in zip(CORNERS, time, strict=True)}

    def compare(place: str, row: Row, exact: Mapping[str, Any], close: Mapping[str, Any]) -> Iterator[str]:
        for column, value in {**exact, **close}.items():
            stored = row[column]
            near = column in close and None not in (stored, value) and abs(stored - value) <= DEGREE_TOLERANCE
            if stored != value and not near:
                yield f"{place}: {column} is {stored!r}, but should be {value!r}"

    solution = f"solution {front_row['solution']}"
    for row in operations:
        step = row["job"], row["step"]
        start, end = replay.times[step]
        values = {"operation": shop.operations[step].get("name"), **corners("start", start), **corners("end", end)}
        if not values.items() <= row.items():
            yield from compare(f"{SCHEDULES}, {solution}, job {step[0]!r}, step {step[1]}", row, values, {})
    if sorted(row["job"] for row in jobs) != sorted(replay.job_end):
        yield f"{JOBS}, {solution}: jobs are missing, unknown or repeated"
        return
    for row in jobs:
        three = replay.degrees.get(row["job"])
        four = [*map(float, three), float(sum(three))] if three else [None] * 4
        close = dict(zip(("early", "late", "relative", "agreement"), four, strict=True))
        yield from compare(
            f"{JOBS}, {solution}, job {row['job']!r}", row, corners("end", replay.job_end[row["job"]]), close
        )
    for name, time in (("makespan", replay.makespan), ("workload", replay.workload)):
        yield from compare(f"{FRONT}, {solution}", front_row, {name: shop.expected(time), **corners(name, time)}, {})
    yield from compare(f"{FRONT}, {solution}", front_row, {}, {"agreement": replay.agreement})


def _check_dominance(scores: dict[int, dict[str, Any]], objectives: list[str]) -> Iterator[str]:
    for solution, score in scores.items():
        for rival, other in scores.items():
            if rival != solution and all(other[name] <= score[name] for name in objectives):
                yield f"{FRONT}: solution {rival} is at least as good as solution {solution} in every objective"
                break


def _check_record(record: Mapping[str, Any], front: list[Row]) -> Iterator[str]:
    for name, stated in record.get("best", {}).items():
        best = (max if name == "agreement" else min)(row[name] for row in front)
        if stated != best:
            yield f"{RECORD}: the best {name} is given as {stated}, but the front's is {best}"
        if record["lower_bounds"].get(name, 0) > best:
            yield f"{RECORD}: the lower bound on {name} is above a schedule's {best}"
