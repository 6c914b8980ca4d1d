"""Islands as versions 1 to 3 of the checkpoint stored them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cluster.search import Search
from mabc_core.compiling import Array
from mabc_core.search.decoder import evaluate, new_decoder
from mabc_core.search.island import Island
from mabc_core.search.lateness_team import LatenessTeam
from mabc_core.search.notes import WHOLE, Notes
from mabc_core.search.operators.pricing.market import bookings_size
from mabc_core.search.problem import Problem

UNCHANGED = ("sources", "scores", "trials", "traits", "archive_sequences", "archive_scores", "rng", "arrivals")
OTHER_WORK = 3  # a counter that is no longer kept
# Version 3 kept these at the head of an array of floats, and the prices behind them.
NOTED = ("sweeps", "rules", "pricing_seconds", "coolings", "cooled", "pace", "rank", "seconds_left")
COUNTED = ("sweeps", "rules", "coolings", "rank")


def old_island(search: Search, stored: Mapping[str, Array], header: Any, index: int) -> Island:
    def array(name: str) -> Array:
        return stored[f"{index}.{name}"]

    strategy = search.colony.strategy
    version = header["version"]
    first, stop = header["stretches"][index] if version > 1 else WHOLE
    notes = Notes()
    prices = np.zeros(0)
    if version == 3:
        memory = array("memory")
        noted = zip(NOTED, memory.tolist(), strict=False)
        notes = Notes(**{name: int(value) if name in COUNTED else value for name, value in noted})  # type: ignore[arg-type]
        notes.stalls = int(array("stalls")[0])
        notes.landmark = tuple(array("landmark")[0].tolist())
        prices = _prices(search.problem, notes, memory[len(NOTED) :])
        if isinstance(strategy.team, LatenessTeam) and len(memory) == len(NOTED):  # it kept its counts in idle places
            notes.annealed_rounds = notes.rank
            notes.rank = 0
            notes.front_rounds = notes.stalls
            notes.stalls = 0
            notes.round_work = int(array("trials")[0])
    elif strategy.incumbent and strategy.tactics.window:  # it kept these two in its idle second source
        notes.stalls = int(array("trials")[1])
        notes.landmark = tuple(array("scores")[1].tolist())
    arrays = {name: array(name) for name in UNCHANGED}
    if strategy.incumbent:
        arrays["trials"] = np.zeros_like(arrays["trials"])
    return Island(
        **arrays,
        counters=np.delete(array("counters"), OTHER_WORK),
        prices=prices,
        notes=notes,
        migrated_at=int(header["migrated_at"][index]),
        segment=(int(first), int(stop)),
    )


def _prices(problem: Problem, notes: Notes, stored: Array) -> Array:
    """If buckets are now cut in another way, pricing begins again."""
    if notes.sweeps == 0 or notes.rules >= problem.tuning.priced_rules:
        return np.zeros(0)
    if len(stored) in (len(problem.order), bookings_size(problem)):
        return stored
    notes.sweeps = notes.rules = 0
    return np.zeros(0)


def rescored(problem: Problem, island: Island) -> Island:
    """Lateness was scored on other draws. The archive keeps all its members, even if one now dominates another."""
    if not problem.weeks:
        return island
    decoder = new_decoder(problem)
    scores = island.scores.copy()

    def scores_of(sequences: Array) -> Array:
        return np.array([evaluate(problem, decoder, sequence.copy()) for sequence in sequences], np.int64).reshape(
            -1, 3
        )

    scores[: island.founded_sources] = scores_of(island.sources[: island.founded_sources])
    return replace(island, scores=scores, archive_scores=scores_of(island.archive_sequences))
