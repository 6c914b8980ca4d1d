"""The weeks that a search plans for: drawn as a simulation draws them, or the corners of the triangles.

They come in *blocks* of lanes. Tables run by *node*: the operations, then the holders as they start out, then the
*floors*, which are what an operation waits for that no plan can change: a release, or work that a re-plan has fixed.
"""

from typing import NamedTuple

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined
from mabc_core.compiling.lanes import Lanes, if_below, larger, load, root, smaller, spread
from mabc_core.compiling.reference import by_reference
from mabc_core.model.cells import Cells
from mabc_core.model.rota import Rota

# An operation's three draws stand in consecutive rows of the quantiles.
TIME, SETUP, LAG = range(3)
# After the rows at which an operation's draws may begin: two for the last one's, and three of ones.
SPARE_ROWS = 5
NO_TRIP = -1
# How many rows after its operation's a trip is drawn.
TRIPS_APART = 1009


@by_reference
class Weeks(NamedTuple):
    """Times are 32-bit floats, in ticks."""

    quantiles: Array  # (blocks, rows) of lanes
    given: Array  # (blocks, holders and floors) of lanes
    time: Array  # triangles per mode
    setup: Array  # triangles: the table of `Changeovers`
    lag: Array  # triangles per operation
    wait: Array  # per mode: the instant before which it may not begin
    first_before: Array  # per operation, into `before`
    before: Array  # nodes; at least one for each operation
    first_after: Array
    after: Array  # operations
    due: Array  # per operation
    weight: Array  # per operation: its job's if it ends one that is due, or else 0
    ends_job: Array  # per operation
    settled: float  # the weighted lateness of jobs that have no work left
    points: float  # of a score, for one weighted tick
    rows: int  # at which an operation's draws may begin
    corners: bool  # the lanes are the low, twice the most likely, and the high times
    hours: Cells | None
    trip: Array  # triangles: the table of `Sites`
    source: Array  # per place in `before` that is a floor: the machine that its part comes from, or NO_TRIP
    rota: Rota | None


@inlined
def worst_row(weeks: Weeks) -> int:
    """At which every time is its highest."""
    return weeks.rows + 2


@inlined
def trip_row(weeks: Weeks, row: int, place: int) -> int:
    """For a place in `before`, of an operation whose draws begin at `row`."""
    return row if row >= weeks.rows else (row + TRIPS_APART + place) % weeks.rows


@inlined
def drawn(weeks: Weeks, quantiles: Array, row: int, triangles: Array, index: int) -> Lanes:
    """One of the triangles, at a row of one block's quantiles."""
    low, mode, high = triangles[index, 0], triangles[index, 1], triangles[index, 2]
    if low == high:
        return spread(quantiles, low)
    quantile, span = load(quantiles, row), high - low
    if weeks.corners:
        return low + smaller(2 * quantile, 1) * (mode - low) + larger(2 * quantile - 1, 0) * (high - mode)
    below = quantile * span
    distance = root(if_below(below, mode - low, below * (mode - low), (span - below) * (high - mode)))
    return if_below(below, mode - low, low + distance, high - distance)
