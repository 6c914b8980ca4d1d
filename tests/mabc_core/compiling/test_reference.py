import pickle
from typing import NamedTuple

import numpy as np

from mabc_core.compiling.jit import entry, kernel
from mabc_core.compiling.reference import as_data, by_reference, kind_of


@by_reference
class Surcharge(NamedTuple):
    amounts: np.ndarray


@by_reference
class Order(NamedTuple):
    table: np.ndarray
    pair: tuple[bool, float]
    doubled: bool
    surcharge: Surcharge | None


@kernel
def scaled(value, factor):
    return value * factor


@entry
def total(order, row):
    value = order.table[row, 1] + order.pair[0] + order.pair[1]
    if order.surcharge:
        value += order.surcharge.amounts[0]
    if order.doubled:
        return scaled(factor=2, value=value)
    return value


TABLE = np.arange(12, dtype=np.uint32).reshape(3, 4)
FIVE = Surcharge(np.full(1, 5.0))


def test_a_kernel_reads_what_python_reads():
    for table in (TABLE, TABLE[:, ::2]):
        for order in (Order(table, (True, 0.5), False, None), Order(table, (False, 0.25), True, FIVE)):
            assert total(order, 2) == total.kernel_source(order, 2)


def test_a_field_that_is_data_shares_its_code_and_survives_a_trip_to_another_process():
    with_it, without = (Order(TABLE, (False, 0.0), False, as_data(own, blank=FIVE)) for own in (FIVE, None))
    assert kind_of(with_it) == kind_of(without) != kind_of(with_it._replace(surcharge=FIVE))
    assert [total(pickle.loads(pickle.dumps(order)), 0) for order in (with_it, without)] == [6, 1]
