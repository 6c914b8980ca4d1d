"""Full grids and orthogonal arrays. A design has a row per combination and a level's index per factor."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod

import numpy as np

from mabc_core.compiling import Array

_GF4_PRODUCT = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])
# Any two of its columns differ by each of 0, 1 and 2 equally often.
_DIFFERENCE_MATRIX = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [0, 0, 1, 1, 2, 2],
        [0, 1, 0, 2, 1, 2],
        [0, 1, 2, 0, 2, 1],
        [0, 2, 1, 2, 0, 1],
        [0, 2, 2, 1, 1, 0],
    ]
)


def grid(levels: Sequence[int]) -> Array:
    return np.array(list(product(*map(range, levels))), int)


def _linear_array(order: int, dimension: int) -> Array:
    """Rao and Hamming's construction: each column is one linear form on all vectors over a finite field."""
    vectors = grid([order] * dimension)
    forms = [form[::-1] for form in vectors[1:] if form[np.flatnonzero(form)[-1]] == 1]
    # The unit forms first: with few factors the design is then a full grid, free of aliasing.
    forms.sort(key=lambda form: (np.count_nonzero(form) > 1, -np.count_nonzero(form)))
    if order == 4:
        return np.column_stack([np.bitwise_xor.reduce(_GF4_PRODUCT[vectors, form], axis=1) for form in forms])
    return vectors @ np.array(forms).T % order


def _with_four_level_column(dimension: int) -> Array:
    """Two two-level columns and their sum together make one of four levels."""
    array = _linear_array(2, dimension)
    used = (array[:, 0], array[:, 1], array[:, 0] ^ array[:, 1])
    rest = [column for column in array.T if not any(np.array_equal(column, other) for other in used)]
    return np.column_stack([2 * array[:, 0] + array[:, 1], *rest])


def _plackett_burman_12() -> Array:
    squares = {number * number % 11 for number in range(11)}
    return np.array([[0] * 11, *([int((column - row) % 11 in squares) for column in range(11)] for row in range(11))])


def _mixed_18() -> Array:
    return np.array(
        [[row // 3, row % 3, *(_DIFFERENCE_MATRIX[row] + shift) % 3] for row in range(6) for shift in range(3)]
    )


def orthogonal_arrays() -> list[Array]:
    """L4 to L125, smallest first."""
    sizes = {2: (2, 3, 4, 5), 3: (2, 3, 4), 4: (2, 3), 5: (2, 3), 7: (2,)}
    arrays = [_linear_array(order, dimension) for order, dimensions in sizes.items() for dimension in dimensions]
    return sorted(
        [*arrays, _with_four_level_column(3), _with_four_level_column(4), _plackett_burman_12(), _mixed_18()], key=len
    )


def _fits(levels: Sequence[int], balanced: bool) -> Iterator[Array]:
    for array in orthogonal_arrays():
        free = dict(enumerate((array.max(axis=0) + 1).tolist()))
        columns = {}
        for factor in sorted(range(len(levels)), key=lambda factor: -levels[factor]):
            usable = [
                column
                for column, size in free.items()
                if size >= levels[factor] and not (balanced and size % levels[factor])
            ]
            if not usable:
                break
            column = min(usable, key=free.__getitem__)
            columns[factor] = array[:, column] % levels[factor]
            del free[column]
        else:
            yield np.column_stack([columns[factor] for factor in range(len(levels))])


def taguchi(levels: Sequence[int]) -> tuple[str, Array]:
    """The smallest array that tries each factor's levels equally often.

    Failing that, one in which some levels fill a larger column twice (Taguchi's dummy levels), which
    keeps the factors' effects apart all the same. A full grid is taken whenever it is smaller.
    """
    for balanced in (True, False):
        if (array := next(_fits(levels, balanced), None)) is not None:
            if len(array) > prod(levels):
                break
            return f"L{len(array)}" + ("" if balanced else " with dummy levels"), array
    return "full grid", grid(levels)
