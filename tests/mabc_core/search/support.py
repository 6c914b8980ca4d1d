"""Graphs of small shops, and plain references for what the kernels keep in them."""

import random

from mabc_core.compiling.rng import seeded
from mabc_core.search.archive import new_archive
from mabc_core.search.graph.disjunctive import choose_scenario, load_sequence, new_graph, store_sequence
from mabc_core.search.hive import blank_hive
from tests.support import random_sequence, ruled_shop, search_for

WITHOUT_CLOSURES = [(), ("links", "lags", "changeovers")]


def loaded(seed, rules, lengths=(4, 3, 5, 2), **settings):
    """An instance, its problem, and the graph of a random sequence."""
    instance = ruled_shop(seed, rules, lengths, 3)
    problem = search_for(instance, **settings).problem
    graph = new_graph(problem)
    if problem.hours:
        choose_scenario(problem, graph, 1)
    load_sequence(problem, graph, random_sequence(instance, random.Random(seed)))
    return instance, problem, graph


def sequence_in(graph):
    return graph.mode[graph.order]


def rings(graph):
    """Each machine's operations, by following its links."""
    queues = []
    for sentinel in range(len(graph.order), len(graph.order) + len(graph.load)):
        queues.append([])
        node = graph.machine_next[sentinel]
        while node != sentinel:
            queues[-1].append(int(node))
            node = graph.machine_next[node]
    return queues


def fresh_graph(problem, graph):
    """Built from nothing but the graph's order and modes."""
    fresh, sequence = new_graph(problem), sequence_in(graph)
    if problem.hours:
        choose_scenario(problem, fresh, 1)
    load_sequence(problem, fresh, sequence)
    store_sequence(fresh, sequence)
    return fresh


def bare_hive(problem, seed):
    return blank_hive(new_archive(50, len(problem.order)))._replace(rng=seeded(seed))
