"""Which archive members go to which island."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mabc_core.compiling import Array
from mabc_core.search.island import Island

# With all-to-all, larger archipelagos take turns, so that an epoch's cost stays linear in the island count.
MOST_SENDERS = 16


@dataclass(frozen=True)
class Migration:
    """Who hears from whom, how much and how often."""

    topology: str = "ring"
    migrants: int = 8  # from each sender
    interval: int | None = None  # generations; None is once an epoch

    def senders(self, receiver: int, islands: int, turn: int) -> list[int]:
        if self.topology == "none" or self.migrants == 0 or islands == 1:
            return []
        if self.topology == "ring":
            return [(receiver - 1) % islands]
        offsets = range(turn * MOST_SENDERS, turn * MOST_SENDERS + min(MOST_SENDERS, islands - 1))
        return [(receiver + 1 + offset % (islands - 1)) % islands for offset in offsets]

    def connects(self, islands: int) -> bool:
        return bool(self.senders(0, islands, 0))

    def receive(self, receiver: int, islands: Sequence[Island]) -> Island:
        """The receiver, with its neighbours' emigrants waiting to be taken in."""
        island = islands[receiver]
        if island.founded_sources < len(island.sources):  # it has no source yet to compare a migrant with
            return island
        senders = self.senders(receiver, len(islands), island.generation // (self.interval or 1))
        arrivals = [emigrants(islands[sender], self.migrants) for sender in senders]
        return replace(island, arrivals=np.concatenate([island.arrivals[:0], *arrivals]), migrated_at=island.generation)


def emigrants(island: Island, count: int) -> Array:
    """Evenly spaced archive members, from a start that the island's random state decides."""
    size = len(island.archive_sequences)
    if size <= count:
        return island.archive_sequences
    return island.archive_sequences[(int(island.rng[0]) % size + np.arange(count) * size // count) % size]
