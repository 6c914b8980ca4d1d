"""What made-up shops have in common."""

import datetime

from mabc_core.model.parts import DAY, Calendar, Triangle

FAMILIES = ("A", "B", "C", "D")
START = datetime.datetime(2027, 3, 1, 6)
HOUR = 3600
MOST_CHOICES = 5
# With calendars, times are minutes and operations last hours, so that the plan meets its closures.
MINUTES_PER_STEP = 8


def on_weekdays(opens: int, closes: int) -> Calendar:
    return Calendar(tuple((day * DAY + opens * HOUR, day * DAY + closes * HOUR) for day in range(5)))


CALENDARS = {"two shifts": on_weekdays(6, 22), "three shifts": on_weekdays(6, 30)}


def triangle_of(scale: float, size: float, speed: float, down: float, up: float) -> Triangle:
    """About `scale` times a `size`. The last three are from 0 to 1."""
    mode = round(scale * size * (0.75 + 0.5 * speed))
    return round(mode * (1 - 0.25 * down)), mode, round(mode * (1 + 0.45 * up))
