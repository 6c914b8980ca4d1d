"""Stored schedules as arrays, for figures, the report and simulation."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mabc_core.model.instance import Array, Instance
from pipeline.errors import InputError
from pipeline.folder.result import Result
from pipeline.folder.run import SCHEDULES

CORNERS = ("low", "mode", "high")


@dataclass(frozen=True)
class Plan:
    """One solution, with an entry per operation in the instance's order."""

    solution: int
    machine: Array
    position: Array
    start: Array
    end: Array

    def machine_order(self) -> Array:
        """Operations by machine, then by position."""
        return np.lexsort((self.position, self.machine))

    def modes(self, instance: Instance) -> Array:
        return np.flatnonzero(instance.mode_machine == self.machine[instance.mode_operation])

    def sequence(self, instance: Instance) -> Array:
        """Modes in an order that respects every job and machine."""
        order, job = self.machine_order(), instance.operation_job
        successors: list[list[int]] = [[] for _ in order]
        waiting = [0] * len(order)
        for chain, owner in ((np.arange(len(order)), job), (order, self.machine[order])):
            linked = owner[:-1] == owner[1:]
            for earlier, later in zip(chain[:-1][linked].tolist(), chain[1:][linked].tolist(), strict=True):
                successors[earlier].append(later)
                waiting[later] += 1
        done = [operation for operation, count in enumerate(waiting) if count == 0]
        for operation in done:
            for later in successors[operation]:
                waiting[later] -= 1
                if waiting[later] == 0:
                    done.append(later)
        modes = self.modes(instance)
        if not len(done) == len(modes) == len(order):
            raise InputError(SCHEDULES, f"solution {self.solution}: not a feasible schedule; see mabc verify")
        return modes[done]


def triangles(table: pa.Table, name: str) -> Array:
    return np.column_stack([floats(table, f"{name}_{corner}") for corner in CORNERS])


def floats(table: pa.Table, name: str) -> Array:
    return table[name].to_numpy().astype(float)


def read_plans(result: Result, solutions: Collection[int] | None = None) -> Iterator[Plan]:
    """In the order of their numbers, holding one row group in memory at a time."""
    instance, path = result.instance, result.folder / SCHEDULES
    wanted = {result._known(solution) for solution in solutions or range(1, result.front.num_rows + 1)}

    @cache
    def numbers(names: tuple[str, ...]) -> dict[str, int]:
        return {name: index for index, name in enumerate(names)}

    def indices(column: pa.ChunkedArray, names: tuple[str, ...]) -> Array:
        coded, number = column.combine_chunks(), numbers(names)
        return np.array([number[name] for name in coded.dictionary.to_pylist()])[coded.indices.to_numpy()]

    try:
        file = pq.ParquetFile(path, read_dictionary=["job", "machine", "operation"])
        for group in range(file.num_row_groups):
            solution = file.read_row_group(group, ["solution"])["solution"].to_numpy()
            if not (present := sorted(wanted.intersection(np.unique(solution).tolist()))):
                continue
            rows = file.read_row_group(group)
            operation = instance.first_operation[indices(rows["job"], instance.job_names)] + rows["step"].to_numpy() - 1
            columns = (
                indices(rows["machine"], instance.machine_names),
                rows["position"].to_numpy(),
                triangles(rows, "start"),
                triangles(rows, "end"),
            )
            for number in present:
                own = np.flatnonzero(solution == number)
                if not np.array_equal(np.sort(operation[own]), np.arange(instance.num_operations)):
                    raise KeyError(f"solution {number} does not have each operation once")
                yield Plan(number, *(column[own[np.argsort(operation[own])]] for column in columns))
    except (pa.ArrowException, OSError, KeyError) as error:
        raise InputError(path, f"damaged or edited: {error}") from None
