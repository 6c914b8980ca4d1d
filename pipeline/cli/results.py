"""Commands on a run that exists."""

import signal
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pipeline.cli import options
from pipeline.errors import InputError


def verify(folder: options.Folder) -> None:
    """Recompute every schedule and objective, exactly and without the kernels."""
    from pipeline.cli.bar import Bar
    from pipeline.verifier.folder import verify_showing

    with closing(Bar("checks done")) as bar:
        mismatches = verify_showing(folder, bar.show)
    if mismatches:
        print(f"Mismatches in {folder}:", *mismatches, sep="\n  ")
        raise Exit(1)
    print(f"Verified {folder}: every schedule is feasible, every value matches, and no solution dominates another.")


def simulate(
    folder: options.Folder,
    draws: Annotated[
        int, Option(metavar="N", min=1, max=100_000_000, help="Samples of all processing times.")
    ] = 10_000,
    seed: Annotated[int, Option(metavar="N", min=0, max=2**63 - 1)] = 0,
    solution: options.Solution = None,
) -> None:
    """Replay the schedules under random processing times."""
    from pipeline.cli.display import print_table, shortlist
    from pipeline.files import sole_writer
    from pipeline.folder import run as names
    from pipeline.outputs.outlook import outlook, promises
    from pipeline.outputs.report.page import write_report
    from pipeline.outputs.risk import assess, write_risk
    from pipeline.run.result import Result

    result = Result(folder)
    focus = result.recommended if solution is None else solution
    with sole_writer(folder):
        risk = assess(result, None if solution is None else [solution], draws, seed)
        write_risk(result, risk)
        write_report(result, risk)
    shown = {focus, *(row["solution"] for row in shortlist(result))}
    front = result.front.to_pylist()
    rows = [
        [
            f"{'* ' * (row['solution'] == result.recommended)}{row['solution']}",
            *(
                "-" if value is None else f"{value:.6g}"
                for value in (
                    front[row["solution"] - 1]["makespan_high"],
                    row["makespan_median"],
                    row["makespan_p90"],
                    row["makespan_worst"],
                )
            ),
            "-" if row["on_time"] is None else f"{row['on_time']:.1%}",
        ]
        for row in risk.summary.to_pylist()
        if row["solution"] in shown
    ]
    print(*outlook(result, risk, focus), sep="\n")
    print(f"Makespan in {draws:,} draws (* is recommended):")
    print_table(["solution", "fuzzy high", "median", "90th percentile", "worst case", "jobs on time"], rows)
    print(f"Dates to promise for solution {focus}, most at risk first:")
    header, *jobs = promises(result, risk.of(focus).jobs)
    print_table(header, jobs)
    print(f"All rows are in {folder / names.SIMULATION} and {names.SIMULATED_JOBS}, and in the report.")


def why(
    folder: options.Folder,
    job: Annotated[str, Argument(metavar="JOB", help="An order's name.")],
    solution: options.Solution = None,
) -> None:
    """Show where an order's time goes, and at which machines and behind which orders it waits."""
    from pipeline.cli.display import print_table
    from pipeline.outputs.why import headline, remarks, rows
    from pipeline.run.result import Result

    result = Result(folder)
    found = result.why(job, solution)
    header, *parts = rows(result.instance, found)
    print(headline(result.instance, found))
    print_table(header, parts)
    for remark in remarks(result.instance, found):
        print(remark)


def compare(
    folders: Annotated[list[Path], Argument(metavar="DIR DIR...", help="Run folders. The first is the yardstick.")],
    out: Annotated[Path, Option(metavar="FILE", help="The picture of their fronts: .png, .svg or .pdf.")] = Path(
        "fronts.png"
    ),
    draws: Annotated[
        int | None, Option(metavar="N", min=1, max=10_000_000, help="Default: about a second's worth.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", min=0, max=2**63 - 1)] = 0,
) -> None:
    """Set the recommended plans of several runs side by side, in the same drawn weeks."""
    from pipeline.cli.display import PROMISES, print_table
    from pipeline.outputs import comparison
    from pipeline.outputs.export import PICTURES
    from pipeline.outputs.plots.canvas import save_figure

    if out.suffix.lower() not in PICTURES:
        raise InputError(out, f"the name must end in one of {', '.join(PICTURES)}")
    found = comparison.compare(*folders, draws=draws, seed=seed)
    header, *measures = comparison.summary_rows(found)
    print(f"The recommended plans in the same {found.draws:,} drawn weeks:")
    print_table(header, measures)
    header, *jobs = comparison.promise_rows(found)
    print("Promised dates, by which 9 in 10 end, with the chance of being on time. The largest differences come first:")
    print_table(header, jobs[:PROMISES])
    if len(jobs) > PROMISES:
        print(f"The other {len(jobs) - PROMISES:,} jobs differ less.")
    out.parent.mkdir(parents=True, exist_ok=True)
    save_figure(found.plot_fronts(), out)
    print(f"Their fronts are in {out}.")


def export(
    folder: options.Folder,
    out: Annotated[
        Path, Argument(metavar="OUT", help="Work lists as .xlsx, .csv or .tsv; a chart as .png, .svg or .pdf.")
    ],
    solution: options.Solution = None,
    progress: Annotated[
        bool, Option("--progress", help="Only the table to fill in for replan. A file named progress implies it.")
    ] = False,
    triangles: Annotated[bool, Option("--triangles", help="Chart the fuzzy times, as the paper does.")] = False,
) -> None:
    """Write the recommended or a chosen schedule as work lists, a Gantt chart or a progress table."""
    from pipeline.outputs import export as exporting
    from pipeline.run.result import Result

    progress |= out.stem.lower() == "progress" and out.suffix.lower() in exporting.TABLES
    result = Result(folder)
    with result.latest() as plans:
        what = f"solution {exporting.export(plans, out, solution, progress=progress, triangles=triangles)}"
    print(f"Wrote {f'the progress table of {what}' if progress else what} to {out}.")
    if plans is not result:
        print(f"The run has not ended: this is its best plan after {plans.record['search_seconds']:.0f} s of search.")


def sync(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run or study folder.")],
    tracking_uri: Annotated[
        str | None, Option(metavar="URI", help="Default: the one that it was started with.")
    ] = None,
    experiment: options.Experiment = None,
) -> None:
    """Upload to MLflow whatever it lacks of a run or study."""
    from pipeline import sync as syncing
    from pipeline.cli.display import show_link

    record = syncing.sync(folder, tracking_uri, experiment)
    print(f"MLflow is up to date with {folder}.")
    show_link(record)


def ui(
    tracking_uri: options.TrackingUri = None,
    port: Annotated[int, Option(metavar="N", min=1, max=65535)] = 5000,
    browser: Annotated[bool, Option(help="Open the page, when run in a terminal.")] = True,
) -> None:
    """Browse runs and studies in the MLflow UI."""
    import webbrowser

    from pipeline.tracking.store import resolve_uri
    from pipeline.tracking.ui import serving

    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.default_int_handler)
    print("Starting MLflow.")
    with suppress(KeyboardInterrupt), serving(resolve_uri(tracking_uri), port) as (address, server):
        print(f"The runs table is at {address}\nCtrl-C stops the server.")
        if browser and sys.stdout.isatty():
            webbrowser.open(address)
        raise Exit(min(1, abs(server.wait())))
