import pytest

from pipeline import InputError, read_instance
from tests.pipeline.formats.support import offers, write_book

RIGHT = {"A": [("M2", 5), ("M1", 7)], "B": [("M1", 4), ("M2", 9)]}
TIMES = "job|O1|O2 / A|5|7 / B|4|9"


def routes(sheets, **options):
    shop = read_instance(write_book(sheets), notes=[], **options)
    return {
        job.name: [(shop.machine_names[at], time[1]) for step in job.operations for at, time in step.times.items()]
        for job in shop.jobs()
    }


@pytest.mark.parametrize(
    "sheets",
    [
        {"Times": TIMES, "Route": "job|O1|O2 / A|2|1 / B|1|2"},
        {"Sheet1": "job|O1|O2 / A|1|0 / B|0|1", "Sheet2": TIMES},
        {"Sheet1": TIMES, "Sheet2": "job|O1|O2 / A|M2|M1 / B|M1|M2"},
        {"Jobs": "job|Machine 1|Time 1|Machine 2|Time 2 / A|M2|5|M1|7 / B|M1|4|M2|9"},
    ],
)
def test_machines_beside_times(sheets):
    assert routes(sheets) == RIGHT


def test_a_third_sheet_gives_the_due_dates():
    sheets = {"Times": "|O1|O2 / A|5|7 / B|4|9", "Route": "|O1|O2 / A|2|1 / B|1|2", "Dates": "|Due / A|30 / B|20"}
    assert [job.due[-1] for job in read_instance(write_book(sheets), notes=[]).jobs()] == [30, 20]


def test_a_time_without_its_machine_is_refused():
    with pytest.raises(InputError, match="row 3, column C .*needs both a time and a machine"):
        routes({"Times": TIMES, "Route": "job|O1|O2 / A|M2|M1 / B|M1"})


def test_a_lone_matrix_is_asked_about_with_both_readings():
    with pytest.raises(InputError, match="--matrix flow the first job reads.*--matrix choice the first") as caught:
        routes({"Times": "job|M1|M2 / A|5|7 / B|4|9"})
    assert [options["matrix"] for options in offers(caught.value)] == ["flow", "choice"]
