from fractions import Fraction

import numpy as np

from mabc_core.model.boxes import MOST_PARTS, boxes_of, facts_of, for_kernels
from mabc_core.model.instance import Instance
from mabc_core.model.parts import Job, Operation
from mabc_core.model.progress import Started


def line(*transfers):
    steps = [Operation({machine: (8, 8, 8)}, transfer=transfer) for machine, transfer in enumerate(transfers)]
    return Instance.build("line", [f"M{number}" for number in range(len(steps))], [Job("Rail", steps)])


def test_a_step_sends_by_its_own_share_and_ends_by_its_senders():
    boxes = boxes_of(line(0.25, 1 / 3, 0.5), np.arange(3))
    assert boxes.parts == 12
    assert boxes.first.tolist() == [3, 4, 12]
    assert boxes.last.tolist() == [0, 3, 4]


def test_started_work_goes_by_its_facts():
    started = [Started(0, 0.0), Started(1, 2.0, first_box=(3.0, 1.5), last_box=2.0)]
    boxes = boxes_of(line(0.25, 0.25, 0), np.arange(3), started)
    assert boxes.first.tolist() == [4, 0, 4]
    assert boxes.last.tolist() == [0, 1, 1]
    assert facts_of(started).tolist() == [0, 0, 0, 3, 1.5, 2]


def test_shares_too_fine_for_a_kernel_are_rounded_up():
    exact = boxes_of(line(0.1234567890123, 1e-15, 0), np.arange(3))
    boxes = for_kernels(exact)
    assert exact.parts > boxes.parts == MOST_PARTS
    for coarse, fine in zip([*boxes.first, *boxes.last], [*exact.first, *exact.last], strict=True):
        assert 0 <= Fraction(int(coarse), boxes.parts) - Fraction(fine, exact.parts) < Fraction(1, MOST_PARTS)
