"""Calendars for the search's lanes: time cut into cells that are open or closed, so that each way is one look-up.

They may round an edge, so nothing that is reported comes from them.
"""

from math import gcd
from typing import NamedTuple

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.lanes import Lanes, ceiling, if_below, look_up
from mabc_core.compiling.reference import by_reference
from mabc_core.model.calendars import Hours, closed_spans

# The most cells for one line of hours, and for all. Edges that would need more are rounded to the nearest cell.
CELLS_PER_LINE = 2**18
CELLS = 2**22


@by_reference
class Cells(NamedTuple):
    """Past the last cell a machine is taken to stay open."""

    line: Array  # per machine
    size: np.float32
    by_instant: Array  # (lines, cells): the closed time before an open cell; for a closed one, -1 - the open time
    by_amount: Array  # (lines, cells of open time): the closed time before it
    is_exact: int  # no edge was rounded
    in_cells: bool = True


def build_cells(hours: Hours, reach: int) -> Cells:
    """Cut the hours into cells, as far as the instant `reach`."""
    machines = np.unique(hours.line, return_index=True)[1].tolist()
    most = max(2, min(CELLS_PER_LINE, CELLS // len(machines)))
    edges = {edge for machine in machines for span in closed_spans(hours, machine, reach) for edge in span}
    edges -= {reach}
    size = _cell_size(edges, reach, most, int(hours.week.max()))
    count = -(-reach // size) + 1
    by_instant, by_amount = np.zeros((2, len(machines), count), np.float32)
    for line, machine in enumerate(machines):
        is_open = np.ones(count, bool)
        for begins, ends in closed_spans(hours, machine, (count - 1) * size):
            is_open[round(begins / size) : round(ends / size)] = False
        worked = (np.cumsum(is_open) - is_open) * float(size)
        closed = np.arange(count) * float(size) - worked
        by_instant[line] = np.where(is_open, closed, -1 - worked)
        by_amount[line] = closed[-1]
        by_amount[line, : is_open.sum()] = closed[is_open]
    return Cells(hours.line, np.float32(size), by_instant, by_amount, int(gcd(size, *edges) == size))


def _cell_size(edges: set[int], reach: int, most: int, week: int) -> int:
    """A size that meets all edges, or else those of the weekly shifts: work that just fills one must not spill."""
    smallest = -(-reach // most)
    if (common := gcd(*edges) or reach) >= smallest:
        return common
    of_shifts = gcd(*(edge for edge in edges if edge + week in edges))
    parts = (count for count in range(of_shifts // smallest, 0, -1) if of_shifts % count == 0)
    return of_shifts // count if (count := next(parts, 0)) else smallest


@inlined
def cell_open_times(cells: Cells, machine: int, instants: Lanes) -> Lanes:
    """How long the machine has been open by each instant."""
    entry = look_up(cells.by_instant[cells.line[machine]], instants / cells.size)
    return if_below(entry, 0, -1 - entry, instants - entry)


@inlined
def cell_instants(cells: Cells, machine: int, amounts: Lanes) -> Lanes:
    """The earliest instants by which the machine has been open for these amounts of time."""
    closed = look_up(cells.by_amount[cells.line[machine]], ceiling(amounts / cells.size) - 1)
    return if_below(0 - amounts, 0, amounts + closed, amounts)
