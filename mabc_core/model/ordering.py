"""Precedences as a graph: neighbours, a feasible order, and cycles."""

import heapq

import numpy as np

from mabc_core.compiling import Array


def grouped(owners: Array, members: Array, count: int) -> tuple[Array, Array]:
    """Where each owner's members begin (then their number), and the members owner by owner."""
    first = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))])
    return first.astype(np.uint32), members[np.argsort(owners, kind="stable")].astype(np.uint32)


def feasible_order(count: int, arcs: Array, priority: Array | None = None) -> Array:
    """Nodes with each arc's first before its second, otherwise by `priority`. Those behind a cycle are left out."""
    nodes = np.arange(count) if priority is None else np.argsort(priority, kind="stable")
    arcs = np.argsort(nodes)[arcs]
    if (arcs[:, 0] < arcs[:, 1]).all():
        return nodes
    first, successors = (part.tolist() for part in grouped(arcs[:, 0], arcs[:, 1], count))
    waiting = np.bincount(arcs[:, 1], minlength=count).tolist()
    free = [node for node in range(count) if not waiting[node]]
    order = []
    while free:
        order.append(node := heapq.heappop(free))
        for later in successors[first[node] : first[node + 1]]:
            waiting[later] -= 1
            if not waiting[later]:
                heapq.heappush(free, later)
    return nodes[order]


def find_cycle(count: int, arcs: Array) -> list[int]:
    """Nodes of which each waits for the next, and the last for the first. Empty if there is no cycle."""
    stuck = np.ones(count, bool)
    stuck[feasible_order(count, arcs)] = False
    waits_for = {later: earlier for earlier, later in arcs[stuck[arcs[:, 0]]].tolist()}
    if not waits_for:
        return []
    node = min(waits_for)
    seen = dict[int, int]()
    while node not in seen:
        seen[node] = len(seen)
        node = waits_for[node]
    return list(seen)[seen[node] :]
