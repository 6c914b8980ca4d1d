"""`solve` and `resume`."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from pipeline.cli import options
from pipeline.errors import InputError

if TYPE_CHECKING:
    from mabc_core.model.instance import Instance
    from pipeline.config import RunConfig
    from pipeline.folder.result import Result
    from pipeline.run.solving import Surroundings

_STARTED = time.monotonic()


def gather(flags: dict[str, Any]) -> dict[str, Any]:
    """The run settings among a command's arguments."""
    from pipeline.config import RunConfig

    settings = {key: value for key, value in flags.items() if key in RunConfig.model_fields and value is not False}
    for assignment in flags.get("settings") or []:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError("command line", f"--set {assignment}: expected KEY=VALUE")
        settings[key.strip().replace("-", "_")] = value
    return {**settings, "tracking": False} if flags.get("no_tracking") else settings


def configure(file: Path | None, flags: dict[str, Any]) -> "RunConfig":
    from pipeline.config import RunConfig

    return (RunConfig.from_file(file) if file else RunConfig()).changed(gather(flags), "command line")


def read(source: str, sheet: str | None, encoding: str | None) -> "Instance":
    from pipeline.formats.reading import read_instance

    notes: list[str] = []
    instance = read_instance(source, sheet=sheet, encoding=encoding, notes=notes)
    print(f"Read {instance!r}, {instance.has_window.sum():,} due windows.", *notes, sep="\n")
    return instance


def solve(
    instance: options.Source,
    out: Annotated[Path | None, Option(metavar="DIR", help="The run folder. Default: a new one in ./runs.")] = None,
    config: options.Config = None,
    algorithm: options.Algorithm = None,
    objectives: options.Objectives = None,
    fuzzy_max: options.FuzzyMax = None,
    time_limit: options.TimeLimit = None,
    generations: options.Generations = None,
    patience: options.Patience = None,
    islands: options.Islands = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    address: options.Address = None,
    local: options.Local = False,
    tracking_uri: options.TrackingUri = None,
    experiment: options.Experiment = None,
    no_tracking: options.NoTracking = False,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
) -> None:
    """Find the trade-off between makespan, workload and due windows."""
    chosen = configure(config, locals())
    shop = read(instance, sheet, encoding)
    with _surroundings(warm_up=chosen.tracking) as around:
        from pipeline.run.solving import start_run

        _finish(start_run(shop, chosen, out and out.expanduser(), around), around)


def resume(
    folder: options.Folder,
    time_limit: options.TimeLimit = None,
    generations: options.Generations = None,
    patience: options.Patience = None,
    address: options.Address = None,
    local: options.Local = False,
    tracking_uri: options.TrackingUri = None,
) -> None:
    """Continue a run from its last checkpoint, or extend it to a new total budget."""
    settings = gather(locals())
    with _surroundings(warm_up=False) as around:
        from pipeline.run.solving import continue_run

        _finish(continue_run(folder, settings, around), around)


@contextmanager
def _surroundings(warm_up: bool) -> Iterator["Surroundings"]:
    from pipeline.tracking.tracker import Tracker

    with closing(Tracker()) as tracker:
        if warm_up:
            tracker.warm_up()
        from pipeline.cli.display import Terminal
        from pipeline.run.solving import Surroundings

        yield Surroundings(tracker, Terminal(sys.stdout.isatty()), started=_STARTED)


def _finish(result: "Result", around: "Surroundings") -> None:
    from pipeline.cli.display import show_result

    show_result(result)
    if around.interruption.received:
        raise Exit(128 + around.interruption.received)
