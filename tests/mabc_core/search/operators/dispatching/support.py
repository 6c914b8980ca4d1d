import numpy as np

from mabc_core.compiling.rng import seeded
from mabc_core.search.operators.dispatching.dispatcher import Dispatcher, dispatch


def plainly_dispatched(workspace, urgency, rule):
    """The kernel runs as plain Python."""
    sequence = workspace.new_sequence()
    queues = Dispatcher(workspace).queues
    with np.errstate(over="ignore"):
        dispatch.kernel_source(workspace.problem, workspace.weeks, queues, urgency, rule, seeded(0), sequence)
    return sequence
