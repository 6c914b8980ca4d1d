"""The error for input that is the user's to fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. Each problem reads "place: cause"."""

    def __init__(self, source: object, *problems: str) -> None:
        super().__init__(source, *problems)
        self.source = str(source)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return f"{self.source}: {self.problems[0]}"
        return "\n  ".join([f"{self.source}: {len(self.problems)} problems", *self.problems])


def quoted(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    matches = get_close_matches(word[:100], list(known), 1, cutoff)
    return f"; did you mean '{matches[0]}'?" if matches else ""
