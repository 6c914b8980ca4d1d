"""What an island of the default colony remembers, besides its schedules and its prices."""

import time
from dataclasses import astuple, dataclass

from mabc_core.search.problem import Score

FAR_OFF = 2**62  # worse than any score
LARGEST = 1e12


@dataclass
class Notes:
    """How far an island's opening, cooling and team have got. It is saved with the island."""

    # The opening.
    sweeps: int = 0  # that have been made
    rules: int = 0  # schedules that an opening has made of its prices: by rules of dispatching, or by repair
    pricing_seconds: float = 0.0  # counted only under a time limit

    # The long cooling.
    coolings: int = 0  # that are over
    cooled: float = 0.0  # the share of the present one that is over
    pace: float = 0.0  # how much of it a unit of work per operation gets done, of late
    seconds_left: float = 0.0  # at the last bee, under a time limit
    rank: int = 0  # where the next window begins

    # Windows.
    stalls: int = 0  # by how many the bees that gained nothing outnumber those that did, of late

    # Teams.
    annealed_rounds: int = 0  # or, with lists, the rounds or the bees that have taken steps
    front_rounds: int = 0  # that went to the other objectives
    round_work: int = 0  # of this island, in the last round
    landmark: Score = (FAR_OFF, FAR_OFF, FAR_OFF)  # the team's score some rounds ago, to tell a stall by

    def is_sound(self, operations: int) -> bool:
        """Whether notes from a file are within their ranges."""
        *numbers, landmark = astuple(self)
        is_whole = all(isinstance(each, int) for each in (self.sweeps, self.rank, self.annealed_rounds, *landmark))
        in_range = all(0 <= number <= LARGEST for number in numbers) and self.rank < max(1, operations)
        return is_whole and in_range and len(landmark) == 3


@dataclass
class Situation:
    """What is true of one epoch."""

    deadline: float  # when the run's time limit ends on `time.perf_counter`, or infinity
    segment: tuple[int, int]  # the positions of the sequence to which a team keeps this island, or WHOLE
    member: int  # its place in its team
    team_size: int

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()


WHOLE = (0, 0)
