"""`study`, and `submit`, which sends a study or a solve to a cluster."""

import os
import shlex
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from pipeline.cli import options
from pipeline.cli.reading import read, with_reading_flags
from pipeline.cli.runs import configure, gather, with_flags
from pipeline.errors import InputError, RunError

if TYPE_CHECKING:
    from pipeline.study.spec import Study

REGRESSED = 3


def study(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The study.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: ./studies/NAME. A study found there is continued.")
    ] = None,
    nightly: options.Nightly = False,
    budget: Annotated[
        float | None, Option(metavar="SECONDS", min=0.001, help="Wall clock; then analyse what is complete.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List the trials and estimate their time.")] = False,
    max_cpus: Annotated[
        int | None,
        Option(
            metavar="N", min=1, help="The most CPUs to use, and to ask an autoscaler for. Default: those there are."
        ),
    ] = None,
    plugin: options.Plugin = None,
    address: options.Address = None,
    local: options.Local = False,
    tracking_uri: options.TrackingUri = None,
    experiment: options.Experiment = None,
    no_tracking: options.NoTracking = False,
) -> None:
    """Run a parameter study and say which settings are best."""
    settings = gather(locals())
    started = time.monotonic()
    from pipeline.cli.display import show_link
    from pipeline.closing.alarm import raise_alarm
    from pipeline.files import FolderInUse
    from pipeline.folder.run import slug
    from pipeline.signals import Interruption
    from pipeline.tracking.tracker import Tracker

    interruption = Interruption()
    try:
        from pipeline.study.runner import StudyRun

        plan = _read_study(file, settings, plugin or [])
        if dry_run:
            _list_trials(plan)
            return
        budget = budget or (plan.nightly.budget if nightly else None)
        with closing(Tracker()) as tracker:
            runner = StudyRun(plan, nightly, budget and started + budget, tracker, interruption, print)
            folder, record = runner.run(out.expanduser() if out else Path("studies", slug(plan.name)))
    except Exception as error:
        if nightly and not dry_run:
            news = "SKIPPED, since the last night is still running" if isinstance(error, FolderInUse) else "FAILED"
            raise_alarm(_notify_of(file), f"{news}: {file}: {error}", print)
        raise
    verdict = "\n".join([*record["verdict"].split("\n\n"), f"Study folder: {folder}"])
    print(f"\n{verdict}")
    show_link(record)
    if nightly and (record["regressed"] or record["status"] != "finished" or record["summary"]["trials_failed"]):
        raise_alarm(plan.nightly.notify, verdict, print)
    if interruption.received:
        raise Exit(128 + interruption.received)
    if record["status"] == "failed":
        raise RunError("No combination of settings has completed a trial.")
    if record["regressed"]:
        raise Exit(REGRESSED)


def _notify_of(file: Path) -> list[str]:
    """Read on its own, since the rest of the file may be what failed."""
    from pipeline.formats.toml_text import read_toml

    with suppress(InputError):
        nightly = read_toml(file, "mabc-study")[0].get("nightly")
        if isinstance(nightly, dict) and isinstance(command := nightly.get("notify"), list):
            return list(map(str, command))
    return []


def _read_study(file: Path, settings: dict[str, Any], plugins: list[Path]) -> "Study":
    from pipeline.study.spec import Study
    from pipeline.tracking.store import resolve_uri

    plan = Study(file, plugins)
    plan.base = plan.base.changed(settings, "command line")
    if plan.base.tracking:
        plan.base = plan.base.changed({"tracking_uri": resolve_uri(plan.base.tracking_uri)})
    return plan


def accept(folder: Annotated[Path, Argument(metavar="DIR", help="The dated folder of a night.")]) -> None:
    """Take a night that regressed as the new normal, so that the alarm stops."""
    from pipeline.study import nights
    from pipeline.sync import sync

    record = nights.accept(folder)
    print(f"Later nights are compared with {folder}, and with none before it.")
    if record["config"]["tracking"]:
        try:
            sync(folder)
        except RunError as error:
            print(f"Warning: {error}. Try again with: mabc sync {folder}")


def _list_trials(plan: "Study") -> None:
    from cluster.hosts import cpu_count
    from pipeline.study.benchmark.given import read_given
    from pipeline.study.estimate import estimate_seconds
    from pipeline.study.racing.search import SHARE_OF_SEEDS
    from pipeline.study.spec import DEFAULT_COMBINATIONS
    from pipeline.study.verdict import rank_test_power

    for sentence in read_given(plan).warnings:
        print(f"Warning: {sentence}")
    trials = plan.trials()
    seconds = estimate_seconds(plan, trials)
    if plan.is_search:
        count = plan.spec.trials or DEFAULT_COMBINATIONS
        total = sum(seconds) * (SHARE_OF_SEEDS * count + 1 + 2 * len(plan.shops) / len(plan.instances))
        print(f"{count} combinations, each with up to {len(trials)} trials on {', '.join(plan.instances)}.")
        print(f"Held out: {', '.join(plan.held_out) or 'none'}.")
        print(f"Estimated search time at the defaults' pace: {total:.0f} s on one core.")
        return
    for trial, duration in zip(trials, seconds, strict=True):
        print(f"{trial.name}  {trial.title}  seed {trial.seed}  about {duration:.1f} s")
    extra = plan.spec.replicates * len(plan.instances) * bool(plan.spec.confirm and plan.factors)
    total = sum(seconds) * (1 + extra / len(trials))
    print(f"{len(trials)} trials ({plan.design}) and {extra} to confirm the best combination.")
    for sentence in rank_test_power(plan):
        print(f"Warning: {sentence}")
    print(f"Estimated search time: {total:.0f} s on one core, {total / cpu_count():.0f} s on the {cpu_count()} here.")


@with_reading_flags
def submit(
    source: Annotated[str, Argument(metavar="INSTANCE|STUDY.toml", help="What to solve, or a study.")],
    dashboard: Annotated[
        str | None, Option("--address", metavar="URL", help="The Ray dashboard. Default: http://127.0.0.1:8265.")
    ] = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="On the head node. Default: in ~/mabc-results there.")
    ] = None,
    detach: Annotated[bool, Option("--detach", help="Return at once instead of following the log.")] = False,
    python: Annotated[str | None, Option(metavar="PATH", help="The head node's interpreter.")] = None,
    nightly: options.Nightly = False,
    config: options.Config = None,
    algorithm: options.Algorithm = None,
    objectives: options.Objectives = None,
    fuzzy_max: options.FuzzyMax = None,
    waiting: options.Waiting = False,
    time_limit: options.TimeLimit = None,
    generations: options.Generations = None,
    patience: options.Patience = None,
    islands: options.Islands = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    plugin: options.Plugin = None,
    tracking_uri: options.TrackingUri = None,
    experiment: options.Experiment = None,
    no_tracking: options.NoTracking = False,
    **reading: Any,
) -> None:
    """Send a solve or a study to a cluster through Ray's Jobs API."""
    flags = dict(locals())
    from cluster.on_ray.jobs import Jobs
    from pipeline import submission
    from pipeline.run.plugins import read_plugins
    from pipeline.study.spec import Study
    from pipeline.tracking.store import without_password

    is_study = source.lower().endswith(".toml")
    if config and is_study or nightly and not is_study:
        raise InputError("command line", "--config goes with an instance, and --nightly with a study")
    if is_study:
        plan = Study(Path(source), plugin or ())
        plan.base = with_flags(plan.base, flags)
        package = submission.study_package(plan, nightly)
        chosen = plan.base
    else:
        chosen = configure(config, flags)
        package = submission.solve_package(read(source, chosen.hints(), []), chosen, read_plugins(plugin or ()))
    if chosen.tracking and (store := submission.store_for(chosen)) != without_password(store):
        print(
            "Warning: the store's password is not sent along, since Ray would keep it on the cluster's disks. "
            "Set it on the head node, in MLFLOW_TRACKING_PASSWORD or PGPASSWORD."
        )
    jobs = Jobs(dashboard or os.environ.get("RAY_API_SERVER_ADDRESS") or "http://127.0.0.1:8265")
    job_id, folder = submission.submit(jobs, package, out, python)
    print(
        f"Submitted {job_id}. Its results will stay on the head node, in {folder}",
        "  fetch them, by how the head runs:",
        f"    Ray's launcher:  ray rsync-down launcher.yaml {shlex.quote(folder)} .",
        f"    Kubernetes:      kubectl cp HEAD-POD:{shlex.quote(folder.replace('~', '/home/ray', 1))} .",
        f"    no container:    scp -r HEAD:{shlex.quote(folder)} .",
        f"  its log:     ray job logs --follow --address {jobs.address} {job_id}",
        f"  stop it:     ray job stop --address {jobs.address} {job_id}",
        sep="\n",
    )
    if not detach:
        try:
            status = jobs.follow(job_id, lambda text: print(text, end=""))
        except KeyboardInterrupt:
            print("No longer following. The job goes on.")
            raise Exit(130) from None
        raise Exit(status if status >= 0 else 1)
