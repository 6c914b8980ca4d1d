"""replan.json: where a re-plan began. With it the folder stands alone, whatever becomes of the old one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mabc_core.model.instance import Instance
from mabc_core.model.needs import Crew
from mabc_core.model.parts import Factor
from mabc_core.model.progress import FIRST, GONE, NOT_COUNTED, Frozen, Progress, Standing, Started

FORMAT = "mabc-replan"
VERSION = 4


@dataclass(frozen=True)
class Replan:
    """The file's content. Operations are named by `job` and `step` (from 1) of the run's own instance.

    at        the instant
    started   done work (`machine`, `start`, `end`) and running work (`machine`, `start`, `remaining`). Without a
              report it is `assumed`, "in turn" or "out of turn", behind `from_family`. With one, parts may be `guessed`
    stopped   work that was put aside: its `times` by machine, from what is `remaining` `of` a most likely time
    frozen    `machine`, and `not_before` if it waits
              In a shop with resources, started and frozen work has a `crew`, and frozen work `setters`: names by need
              Either kind `rides` if it is in one load with the next that is listed for its oven. Started work has a
              `first_box`, an instant and the work from then until that leaves, and a `last_box` while it awaits
              that: the work that it will have left then
    machines  by name: `family`, `next_family`, `idle_since`, `prepared`
    old       the old plan's unstarted operations, machine by machine: `machine`, `start`, `end`
    old_ends  by job: its completion in the old plan
    factors   by job: the mean and the spread of its factor's logarithm, where finished steps say something of it
    finished  the jobs that were taken out of the shop because they are done; the other old ones are cancelled
    promises  those of earlier runs, as in promises.parquet
    renumbered  links that the edited shop gave by a step's number, each with the label that it stood for
    moved     whether the start has moved since the first plan
    parent    the old run's `uid`, `name`, `mlflow_run_id` and `solution`
    """

    document: dict[str, Any]

    def rows(self, key: str) -> list[Any]:
        """Empty for a key that an older version lacks."""
        return self.document.get(key, [])

    def operations(self, instance: Instance, key: str) -> list[int]:
        return operations_of(instance, self.rows(key))

    def progress(self, instance: Instance) -> Progress:
        machines = {name: index for index, name in enumerate(instance.machine_names)}
        document = self.document

        def modes(key: str) -> list[tuple[Any, Any]]:
            rows = zip(self.operations(instance, key), document[key], strict=True)
            return [(instance.mode_of(operation, machines[row["machine"]]), row) for operation, row in rows]

        def crew(row: Any) -> Crew:
            return instance.needs.crew_named(row["crew"], row.get("setters", ())) if "crew" in row else ()

        old_machine = np.full(instance.num_operations, NOT_COUNTED)
        old_previous = np.full(instance.num_operations, FIRST)
        last: dict[str, int] = {}
        for operation, row in zip(self.operations(instance, "old"), document["old"], strict=True):
            old_machine[operation] = machines.get(row["machine"], GONE)
            old_previous[operation] = last.get(row["machine"], FIRST)
            last[row["machine"]] = operation
        rests: dict[Any, Any] = {}
        for operation, row in zip(self.operations(instance, "stopped"), self.rows("stopped"), strict=True):
            rests |= {instance.mode_of(operation, machines[name]): _time(time) for name, time in row["times"].items()}
        jobs = {name: index for index, name in enumerate(instance.job_names)}
        return Progress(
            document["at"],
            tuple(
                Started(
                    mode,
                    row["start"],
                    row.get("end"),
                    tuple(row.get("remaining", (0.0,) * 3)),
                    crew(row),
                    rides=row.get("rides", False),
                    first_box=row.get("first_box") and tuple(row["first_box"]),
                    last_box=row.get("last_box"),
                )
                for mode, row in modes("started")
            ),
            tuple(
                Frozen(mode, row.get("not_before"), crew(row), row.get("rides", False)) for mode, row in modes("frozen")
            ),
            tuple(Standing(**document["machines"][name]) for name in machines),
            old_machine,
            old_previous,
            rests,
            factors={jobs[name]: Factor(*known) for name, known in document.get("factors", {}).items()},
        )


def operations_of(instance: Instance, rows: list[Any]) -> list[int]:
    """Those that some rows name by `job` and `step`."""
    first = dict(zip(instance.job_names, instance.first_operation.tolist(), strict=False))
    return [first[row["job"]] + row["step"] - 1 for row in rows]


def _time(stored: Any) -> Any:
    """A triangle, or one for each person."""
    return {name: tuple(time) for name, time in stored.items()} if isinstance(stored, dict) else tuple(stored)
