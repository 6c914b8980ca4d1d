import platform

import numba
import numpy as np
import pytest

from mabc_core.compiling import lanes
from mabc_core.compiling.lanes import load, new_table, store, table_of
from mabc_core.model.timing import ready_in_lanes
from mabc_core.model.weeks import drawn
from tests.support import ruled_shop, search_for


def every_operation(table, values, out):
    a, b = load(table, 0), load(table, 1)
    store(out, 0, (a + b) * 2 - b / (a + 1) + (3 - a) * b)
    store(out, 1, lanes.larger(a, b) - lanes.smaller(a, 4.5))
    store(out, 2, lanes.if_below(a, b, lanes.root(a), 7))
    store(out, 3, lanes.ceiling(a) + lanes.spread(table, 0.25))
    store(out, 4, lanes.look_up(values, a - 2))
    tests = (lanes.any_below(a, b), lanes.any_below(a, 0), lanes.any_differ(a, b), lanes.any_differ(a, a))
    return lanes.mean(a), tests


@pytest.mark.parametrize("width", [1, 4, 16])
def test_compiled_lanes_equal_numpys(width):
    rng, compiled = np.random.default_rng(width), numba.njit(every_operation)
    for _ in range(20):
        table, values = table_of(10 * rng.random((2, width))), rng.random(5, np.float32)
        plain, fast = new_table((5,), width), new_table((5,), width)
        (mean, tests), (fast_mean, fast_tests) = every_operation(table, values, plain), compiled(table, values, fast)
        assert np.array_equal(plain, fast) and tests == fast_tests and mean == pytest.approx(fast_mean, rel=1e-6)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it knows the instructions of x86 only")
def test_drawing_and_timing_compile_to_vector_instructions():
    @numba.njit
    def end_of(weeks, done, operation):
        time = drawn(weeks, weeks.quantiles[0], operation, weeks.time, operation)
        store(done, operation, ready_in_lanes(weeks, done, operation, 0.0) + time)

    end_of(search_for(ruled_shop(0), objectives="lateness").problem.weeks, new_table((50,), 16), 0)
    (code,) = end_of.inspect_asm().values()
    assert all(packed in code for packed in ("sqrtps", "maxps", "addps")) and "sqrtss" not in code
