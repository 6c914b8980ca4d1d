"""When a job's last operation should begin, at the earliest, for the job not to be early."""

from mabc_core.compiling import Array
from mabc_core.model.calendars import Hours, latest_start, work
from mabc_core.model.fuzzy import Ticks
from mabc_core.model.objectives import satisfaction


def best_wait(hours: Hours | None, machine: int, time: Ticks, lag: Ticks, due: Array, job: int) -> int:
    """Until when a job's last step should wait.

    Of the starts that put a component of the completion on an edge of the window's core, it is the first that does
    best.
    """

    def start_for(corner: int, completion: float) -> int:
        end = int(completion) - lag[corner]
        return int(latest_start(hours, machine, end, time[corner])) if hours else end - time[corner]

    def agreement(start: int) -> float:
        low, mode, high = (
            (work(hours, machine, start, part) if hours else start + part) + rest
            for part, rest in zip(time, lag, strict=True)
        )
        return round(sum(satisfaction((low, mode, high), due, job)), 9)

    opens = due[job, 1]
    closes = due[job, 2]
    soonest = max(0, start_for(0, opens - 1) + 1)
    if agreement(soonest) == 3:
        return soonest
    others = (start_for(1, opens - 1) + 1, start_for(0, opens), start_for(2, closes), start_for(1, closes))
    return max(sorted({soonest, *(max(0, start) for start in others)}), key=agreement)
