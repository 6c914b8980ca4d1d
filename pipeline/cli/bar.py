"""A progress bar for work that can be counted. It shows only in a terminal, and leaves nothing behind."""

from rich.progress import BarColumn, Progress, TextColumn


class Bar:
    def __init__(self, counted: str) -> None:
        label = TextColumn(f"{{task.completed:,}} of {{task.total:,}} {counted}", markup=False)
        self._progress = Progress(BarColumn(16), label, refresh_per_second=4, transient=True)
        self._task = self._progress.add_task("", total=0)

    def show(self, done: int, total: int) -> None:
        """It goes once all is done."""
        self._progress.update(self._task, completed=done, total=total)
        if done >= total:
            self.close()
        elif self._progress.console.is_terminal:
            self._progress.start()

    def close(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()
