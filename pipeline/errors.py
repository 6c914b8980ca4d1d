"""Errors that are the user's to fix. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_LISTED = 200


class InputError(ValueError):
    """Bad input. Each problem reads "place: cause"."""

    def __init__(self, source: object, *problems: str) -> None:
        super().__init__(source, *problems)
        self.source, self.problems = str(source), problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return f"{self.source}: {self.problems[0]}"
        return "\n  ".join([f"{self.source}: {len(self.problems)} problems", *self.problems])


class RunError(RuntimeError):
    """The input was fine, but the work could not be done."""


class Problems:
    """Collects what is wrong with one file, so that the user can fix it all in one go."""

    def __init__(self, source: object) -> None:
        self.source = source
        self._found: list[str] = []

    def add(self, place: str, cause: object) -> None:
        self._found.append(f"{place}: {cause}")
        if len(self._found) >= MOST_LISTED:
            raise InputError(self.source, *self._found, "and perhaps more: reading stopped here")

    def __bool__(self) -> bool:
        return bool(self._found)

    def raise_any(self) -> None:
        if self._found:
            raise InputError(self.source, *self._found)


def quoted(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    matches = get_close_matches(word[:100], list(known), 1, cutoff)
    return f"; did you mean '{matches[0]}'?" if matches else ""
