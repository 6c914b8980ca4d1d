"""Graphs with crews. The kernels run on them as plain Python."""

import numpy as np

from mabc_core.search.graph.disjunctive import store_sequence
from mabc_core.search.graph.rings import build_with_crews, store_crews
from mabc_core.search.operators.crew_tabu.paths import update
from mabc_core.search.operators.crew_tabu.search import new_crew_tabu_scratch
from mabc_core.search.problem import sequence_length
from tests.mabc_core.search.support import some_start, workspace_for

KNOWN_CREW_RULES = [("resources",), ("personal",), ("resources", "personal", "transport")]


def staffed_graph(instance, seed):
    """The problem, and scratch space whose graph holds a random schedule with its heads and tails."""
    workspace = workspace_for(instance, objectives="makespan,workload,tardiness")
    problem = workspace.problem
    operations = instance.num_operations
    scratch = new_crew_tabu_scratch(problem, problem.crews)
    build_with_crews(problem, scratch.graph, scratch.graph.rings, some_start(instance, workspace, seed))
    update(problem, problem.crews, scratch.graph, scratch.graph.rings, 0, operations - 1)
    return problem, scratch


def staffed_sequence_in(problem, graph):
    sequence = np.zeros(sequence_length(problem), np.uint32)
    store_sequence(graph, sequence)
    store_crews(graph, graph.rings, sequence)
    return sequence


def longest_path(graph):
    operations = len(graph.order)
    return (graph.end[:operations] - graph.duration + graph.tail[:operations]).max()
