"""A machine's open hours, walked shift by shift."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime

Span = tuple[int, int]

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAY, WEEK = 86_400, 7 * 86_400
FOREVER = 10**400


def _seconds(text: str) -> int:
    return sum(int(part) * size for part, size in zip(text.split(":"), (3600, 60, 1), strict=False))


def _joined(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for begins, ends in sorted(spans):
        if joined and begins <= joined[-1][1]:
            begins, ends = joined[-1][0], max(ends, joined.pop()[1])
        joined.append((begins, ends))
    return [span for span in joined if span[0] < span[1]]


class OpenHours:
    def __init__(
        self, hours: Mapping[str, list[str]] | None, closed: Iterable[Span], start: datetime, second: int
    ) -> None:
        """`hours` are as a run writes them, and `second` is a second's length."""
        shifts = []
        for days, texts in (hours or {}).items():
            for day in range(DAYS.index(days[:3]), DAYS.index(days[-3:]) + 1):
                for opens, closes in (map(_seconds, text.split("-")) for text in texts):
                    begins, ends = day * DAY + opens, day * DAY + closes + DAY * (closes <= opens)
                    shifts += [(begins, min(ends, WEEK)), (0, max(0, ends - WEEK))]
        self._shifts = [(begins * second, ends * second) for begins, ends in _joined(shifts)]
        self._closed, self._week = [*_joined(closed), (FOREVER, FOREVER)], WEEK * second
        self._into_week = (start.weekday() * DAY + _seconds(start.time().isoformat("seconds"))) * second

    def _spans_from(self, instant: int) -> Iterator[Span]:
        while True:
            begins, ends = instant, FOREVER
            if self._shifts:
                offset = (instant + self._into_week) % self._week
                weeks, index = divmod(bisect_right(self._shifts, offset, key=lambda span: span[1]), len(self._shifts))
                begins, ends = (instant - offset + weeks * self._week + edge for edge in self._shifts[index])
                begins = max(begins, instant)
            closes, reopens = self._closed[bisect_right(self._closed, begins, key=lambda span: span[1])]
            instant = reopens if closes <= begins else min(ends, closes)
            if closes > begins:
                yield begins, instant

    def first_open(self, instant: int) -> int:
        return next(self._spans_from(instant))[0]

    def work(self, instant: int, duration: int) -> int:
        spans = self._spans_from(instant)
        while duration > 0:
            begins, ends = next(spans)
            instant, duration = min(ends, begins + duration), duration - (ends - begins)
        return instant

    def open_between(self, since: int, until: int) -> int:
        total = 0
        for begins, ends in self._spans_from(since):
            total += max(0, min(ends, until) - begins)
            if ends >= until:
                break
        return total
