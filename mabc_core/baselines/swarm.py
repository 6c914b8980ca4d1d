"""A baseline's colony, as its compiled bees see it."""

from typing import NamedTuple

from mabc_core.compiling.reference import by_reference
from mabc_core.search.decoder import Decoder
from mabc_core.search.hive import Hive
from mabc_core.search.problem import Problem
from mabc_core.search.sequences import SequenceScratch


@by_reference
class Swarm(NamedTuple):
    """What a baseline's bees work with."""

    problem: Problem
    hive: Hive
    decoder: Decoder
    buffers: SequenceScratch
    crossover: float
    limit: int
