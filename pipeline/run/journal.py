"""Keeping run.json and the log of epochs up to date."""

import time
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from cluster.epochs import Epoch
from cluster.search import Search, State
from mabc_core.model.instance import Instance
from mabc_core.model.objectives import CHANGES, OBJECTIVES, best_of
from pipeline.folder.plans import front_values
from pipeline.folder.recommendation import recommend, yardsticks
from pipeline.folder.run import Record, append_epoch, forget_epochs_after, read_epochs, save_record
from pipeline.run.history import History

RECORD_SECONDS = 1.0


def gaps(best: dict[str, float], bounds: dict[str, float]) -> dict[str, float]:
    """How far the best values lie above their lower bounds, as a share of the bound, where there is one."""
    return {
        name: max(0.0, best[name] / bound - 1) if bound else 0.0
        for name, bound in bounds.items()
        if name in best and (bound or not best[name])
    }


class Journal:
    def __init__(self, folder: Path, record: Record, started: float | None = None) -> None:
        self.folder = folder
        self.record = record
        self._started = (started or time.monotonic()) - record["total_seconds"]
        self._saved_at = 0.0
        self.history = History()

    def recall(self, epoch: int) -> None:
        """The log up to the epoch from which the run goes on."""
        forget_epochs_after(self.folder, epoch)
        for entry, _ in read_epochs(self.folder):
            self.history.add(entry)

    def __call__(self, epoch: Epoch, state: State) -> None:
        self.log(epoch)
        restarts = sum(island["restarts"] for island in self.record["islands"])
        news = epoch.number == 1 or restarts != sum(where.restarts for where in state.whereabouts)
        if news or time.monotonic() - self._saved_at >= RECORD_SECONDS:
            self.note_state(state)
            self.save()

    def log(self, epoch: Epoch) -> None:
        best = {name.removeprefix("best_"): value for name, value in epoch.merged.items()}
        gap = gaps(best, self.record["lower_bounds"])
        metrics = {
            **epoch.merged,
            **{f"{name}_gap": value for name, value in gap.items()},
            "search_seconds": epoch.seconds,
        }
        entry = {
            "epoch": epoch.number,
            "time": epoch.seconds,
            "at": time.time(),
            "metrics": metrics,
            "islands": epoch.islands,
        }
        append_epoch(self.folder, entry)
        self.history.add(entry)

    def note_state(self, state: State) -> None:
        self.record.update(
            search_seconds=state.seconds,
            kernel_seconds=state.kernel_seconds,
            evaluations=state.evaluations,
            epochs=state.epoch,
            islands=[
                {
                    **asdict(where),
                    "migrants_received": island.migrants[0],
                    "migrants_kept": island.migrants[1],
                    "generations": island.generation,
                }
                for island, where in zip(state.islands, state.whereabouts, strict=True)
            ],
        )

    def note_front(self, front: pa.Table, search: Search, instance: Instance) -> None:
        rows = front.to_pylist()
        objectives = search.objectives
        best = {name: best_of(name, front[name].to_pylist()) for name in OBJECTIVES if rows[0][name] is not None}
        scales = yardsticks(rows, objectives, instance.due_weight, int(search.box.worst[CHANGES]) - 1)
        self.record.update(
            front_size=len(rows),
            best=best,
            gaps=gaps(best, self.record["lower_bounds"]),
            hypervolume=search.box.hypervolume(front_values(front), objectives),
            yardsticks=scales,
            recommended=recommend(rows, scales),
        )

    def save(self, **changes: object) -> None:
        self._saved_at = time.monotonic()
        self.record.update({"total_seconds": self._saved_at - self._started, "updated_at": time.time(), **changes})
        save_record(self.folder, self.record)
