import pytest

from pipeline import InputError
from tests.pipeline.formats.jobs.test_unfolding import steps


@pytest.mark.parametrize(
    "rows",
    [
        "machine|job|start|duration / Mill|A|5|3 / Saw|A|0|5",
        "job|machine|start|end / A|Mill|5|8 / A|Saw|0|5",
        "job_id|op_idx|machine_id|processing_time / A|1|Mill|3 / A|0|Saw|5",
        "job|step|machine|mean|std / A|1|Saw|5|1 / A|2|Mill|3|2",
        "job|routing_id|machine|time / A|7|Saw|5 / A|7|Mill|3",
    ],
)
def test_which_columns_give_the_order_and_the_times(rows):
    assert steps(rows) == [[{"Saw": 5}, {"Mill": 3}]]


def test_a_rate_is_not_offered_as_the_time():
    with pytest.raises(InputError, match="no column 'time'") as caught:
        steps("order|step|machine|pcs per hour / A|1|Saw|30 / A|2|Mill|60")
    assert "--column time" not in str(caught.value)


def test_links_under_an_unknown_header_are_asked_about():
    with pytest.raises(InputError, match="column D .*seems to link jobs"):
        steps("job|machine|time|successors / 1|Saw|4|2 / 2|Mill|3")
