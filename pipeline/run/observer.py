"""What a run tells whoever is watching. The command line draws it; the Python API logs it."""

import logging

from cluster.compiling import COMPILING
from cluster.epochs import Epoch
from cluster.search import State
from pipeline.config import RunConfig
from pipeline.run.setup import Prepared


class Observer:
    def notify(self, message: str) -> None:
        logging.getLogger("mabc").warning(message)

    def understood(self, prepared: Prepared, config: RunConfig) -> None:
        """The instance is read and the folder is free."""

    def compiling(self, done: int, kernels: int) -> None:
        """So many of those that were missing are compiled. It is called from another thread."""
        if done == 0:
            self.notify(COMPILING)

    def started(self, config: RunConfig, hosts: int, state: State) -> None:
        """The islands are about to search."""

    def epoch(self, epoch: Epoch, state: State) -> None:
        """Islands have reported."""

    def stopped(self) -> None:
        """The search is over. May be called more than once."""
