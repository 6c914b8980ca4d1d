"""How hot a long cooling is. It takes many bees, and a longer one can afford to begin hotter.

Without a time limit each is longer than the last, so that the run is worth stopping at any time, and nothing depends
on the clock. With one they grow much faster, and the last is cut to end with the run.
"""

from math import isfinite

from mabc_core.search.notes import Notes
from mabc_core.tuning import Tuning


def _length(tuning: Tuning, notes: Notes, seconds_left: float) -> float:
    """How long the present cooling is, in work per operation."""
    if isfinite(seconds_left):
        return float(tuning.longest_cooling * tuning.cooling_growth ** min(notes.coolings, 20))
    return float(min(tuning.longest_cooling, tuning.first_cooling * 2 ** min(notes.coolings, 60)))


def heat_now(tuning: Tuning, notes: Notes, first_heat: float) -> float:
    """The temperature, in typical operations of an average job. It is cold until the first bee has shown the pace."""
    if notes.pace == 0:
        return tuning.final_heat
    first = first_heat * min(1.0, 1 / notes.pace / tuning.longest_cooling) ** tuning.heat_for_length
    return float(max(first, tuning.final_heat) ** (1 - notes.cooled) * tuning.final_heat**notes.cooled)


def cool_on(tuning: Tuning, notes: Notes, work: float, seconds_left: float) -> bool:
    """Advance the cooling by a bee's work per operation. True if that ends it."""
    step = work / _length(tuning, notes, seconds_left)
    if isfinite(seconds_left):
        left = max(1e-9, seconds_left)
        is_first = notes.seconds_left == 0
        if notes.seconds_left > left:
            step = max(step, (1 - notes.cooled) * (1 - left / notes.seconds_left))
        notes.seconds_left = left
        if is_first:
            return False
    notes.pace = step / work if notes.pace == 0 else 0.9 * notes.pace + 0.1 * step / work
    notes.cooled += step
    if notes.cooled < 1:
        return False
    notes.coolings += 1
    notes.cooled = 0.0
    return True
