import platform

import numpy as np
import pytest

from mabc_core.compiling import jit, lanes
from mabc_core.compiling.compilers import compile_entry
from mabc_core.compiling.jit import entry
from mabc_core.compiling.lanes import load, new_table, store, table_of


@entry
def every_operation(table, values, out):
    a = load(table, 0)
    b = load(table, 1)
    store(out, 0, (a + b) * 2 - b / (a + 1) + (3 - a) * b)
    store(out, 1, lanes.larger(a, b) - lanes.smaller(a, 4.5))
    store(out, 2, lanes.if_below(a, b, lanes.root(a), 7))
    store(out, 3, lanes.ceiling(a) + lanes.spread(table, 0.25))
    store(out, 4, lanes.look_up(values, a - 2))
    tests = (lanes.any_below(a, b), lanes.any_below(a, 0), lanes.any_differ(a, b), lanes.any_differ(a, a))
    return lanes.mean(a), tests


@pytest.mark.parametrize(("width", "precision"), [(4, np.float32), (16, np.float32), (16, np.float64)])
def test_compiled_lanes_equal_numpys(width, precision):
    rng = np.random.default_rng(width)
    for _ in range(20):
        table = table_of(10 * rng.random((2, width), precision))
        values = rng.random(5, precision)
        plain = new_table((5,), table.dtype)
        fast = new_table((5,), table.dtype)
        mean, tests = every_operation.kernel_source(table, values, plain)
        fast_mean, fast_tests = every_operation(table, values, fast)
        assert np.array_equal(plain, fast)
        assert tests == fast_tests
        assert mean == pytest.approx(fast_mean, rel=1e-6)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it knows the instructions of x86 only")
def test_lanes_compile_to_vector_instructions():
    table = table_of(np.ones((2, 16), np.float32))
    build = every_operation.build(table, np.ones(5, np.float32), table)
    code = compile_entry(every_operation.kernel_source, build.kinds, jit._HELPERS.get).library.get_asm_str()
    assert all(packed in code for packed in ("sqrtps", "maxps", "addps"))
    assert "sqrtss" not in code
