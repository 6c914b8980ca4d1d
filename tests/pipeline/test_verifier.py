import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline import verify
from tests.support import mabc


def tamper(folder, name, change):
    table = pq.read_table(folder / name)
    rows = table.to_pylist()
    change(rows)
    pq.write_table(pa.Table.from_pylist(rows, table.schema), folder / name)


def nudge(column, amount):
    return lambda rows: rows[3].update({column: rows[3][column] + amount})


def reverse_a_machine(rows):
    queue = [row for row in rows if row["solution"] == 1 and row["machine"] == rows[0]["machine"]]
    for row in queue:
        row["position"] = len(queue) + 1 - row["position"]


def move_to_an_unfit_machine(rows):
    first = rows[0]["machine"]
    second = "Welders B"
    for row in rows:
        row["machine"] = {first: second, second: first}.get(row["machine"], row["machine"])


@pytest.mark.parametrize(
    ("name", "change", "complaint"),
    [
        ("schedules.parquet", nudge("start_mode", -1), "start_mode is"),
        ("schedules.parquet", nudge("end_high", 1e-9), "end_high is"),
        ("schedules.parquet", nudge("position", 50), "positions on machine"),
        ("schedules.parquet", list.pop, "solution"),
        ("schedules.parquet", reverse_a_machine, "contradict"),
        ("schedules.parquet", move_to_an_unfit_machine, "cannot run on"),
        ("front.parquet", nudge("makespan", -0.25), "makespan is"),
        ("front.parquet", nudge("workload_low", 1), "workload_low is"),
        ("front.parquet", nudge("agreement", 1e-6), "agreement is"),
        ("front.parquet", nudge("agreement", float("nan")), "agreement is"),
        ("front.parquet", list.pop, "solutions are not those"),
        ("jobs.parquet", nudge("late", 0.01), "late is"),
    ],
)
def test_tampering_is_caught(run_copy, name, change, complaint):
    tamper(run_copy, name, change)
    assert complaint in "\n".join(verify(run_copy))


def test_a_repeated_solution_is_caught(run_copy):
    for name in ("front.parquet", "schedules.parquet", "jobs.parquet"):
        tamper(
            run_copy, name, lambda rows: rows.extend([{**row, "solution": 999} for row in rows if row["solution"] == 1])
        )
    assert "at least as good" in "\n".join(verify(run_copy))


def test_the_order_of_rows_does_not_matter(run_copy):
    for name in ("front.parquet", "schedules.parquet", "jobs.parquet"):
        tamper(run_copy, name, list.reverse)
    assert verify(run_copy) == []


def test_exit_statuses(run_copy):
    assert "Verified" in mabc("verify", run_copy)
    (run_copy / "instance.json").write_text((run_copy / "instance.json").read_text().replace("Keel", "Keal"))
    assert "instance.json: differs" in mabc("verify", run_copy, status=1)
    assert "no run.json" in mabc("verify", ".", status=2)
