"""With closures the makespan falls in steps: a few hours gained can save a weekend.

Until the last of those hours is gained the expected value hardly moves, so a walk on it alone would not get there.
"""

from mabc_core.compiling import Array
from mabc_core.compiling.arrays import largest
from mabc_core.compiling.jit import inlined, kernel
from mabc_core.model.calendars import instant_of, open_time
from mabc_core.search.decoder import Decoder, decode
from mabc_core.search.keys import ticks_to_key
from mabc_core.search.problem import Problem

NO_CLIFF = -1
# A cliff is where working this much less would shorten the makespan by this many times as much.
WITHIN_REACH = 0.06
STEEP = 2.2


@kernel
def past_a_cliff(problem: Problem, decoder: Decoder, sequence: Array) -> int:
    """The component of the makespan that stands to gain most from a cliff, or NO_CLIFF."""
    best = NO_CLIFF
    most = 0.0
    if problem.hours:
        decode(problem, decoder, sequence)
        for corner in range(3):
            end = largest(decoder.job_end[:, corner])
            saved = 0.0
            for machine in range(len(problem.price)):
                sooner = int((1 - WITHIN_REACH) * open_time(problem.hours, machine, end))
                saved += (end - instant_of(problem.hours, machine, sooner)) / len(problem.price)
            if saved > STEEP * WITHIN_REACH * end and saved * (1 + (corner == 1)) > most:
                best = corner
                most = saved * (1 + (corner == 1))
    return best


@inlined
def one_makespan(problem: Problem, decoder: Decoder, corner: int) -> float:
    """One component of the makespan that was scored last, as a key."""
    return ticks_to_key(problem, float(largest(decoder.job_end[:, max(0, corner)])))
