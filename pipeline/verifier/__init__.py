"""An independent check of a run folder, in plain Python with exact integers and fractions.

It imports nothing from the search, not even the instance reader, so that a fault there cannot hide here.
"""

from pipeline.verifier.crews import Duty
from pipeline.verifier.errors import Infeasible
from pipeline.verifier.folder import verify
from pipeline.verifier.shop import ExactShop
from pipeline.verifier.times import plus, rank

__all__ = ["Duty", "ExactShop", "Infeasible", "plus", "rank", "verify"]
