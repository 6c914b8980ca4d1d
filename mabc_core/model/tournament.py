"""Which machine can start first: a tree in which each node holds the earlier of its two children's times."""

import numpy as np

from mabc_core.compiling import Array
from mabc_core.compiling.jit import inlined, kernel

NEVER = 2**63 - 1


def new_tournament(machines: int) -> Array:
    return np.full(2 << (machines - 1).bit_length(), NEVER)


@kernel
def announce(tree: Array, machine: int, time: int) -> None:
    node = len(tree) // 2 + machine
    tree[node] = time
    while node > 1:
        node >>= 1
        tree[node] = min(tree[2 * node], tree[2 * node + 1])


@inlined
def winner(tree: Array) -> int:
    node = 1
    while node < len(tree) // 2:
        node = 2 * node + (tree[2 * node] > tree[node])
    return node - len(tree) // 2
