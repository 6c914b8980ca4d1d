"""Commands on instance files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.cli import options
from pipeline.cli.runs import configure, read
from pipeline.errors import InputError

FORMATS = "A .json, .xlsx, .csv, .tsv or .parquet file."


def check(
    source: options.Source,
    config: options.Config = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Columns = None,
    start: options.Start = None,
    unit: options.Unit = None,
    dates: options.Dates = None,
    times_per: options.TimesPer = None,
    zero: options.Zero = None,
    matrix: options.Matrix = None,
) -> None:
    """Show how a file is understood, without solving it."""
    chosen = configure(config, locals())
    instance = read(source, chosen.hints(), [])
    from pipeline.cli.display import show_hopeless_windows
    from pipeline.run.setup import Prepared

    show_hopeless_windows(Prepared.of(instance), chosen.waiting)


def convert(
    source: options.Source,
    out: Annotated[Path, Argument(metavar="OUT", help=FORMATS)],
    wide: Annotated[bool, Option("--wide", help="A row per operation and a column per machine.")] = False,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Columns = None,
    start: options.Start = None,
    unit: options.Unit = None,
    dates: options.Dates = None,
    times_per: options.TimesPer = None,
    zero: options.Zero = None,
    matrix: options.Matrix = None,
    config: options.Config = None,
) -> None:
    """Convert an instance. For a workbook to start from: mabc convert example:yard shop.xlsx"""
    hints = configure(config, locals()).hints()
    from pipeline.formats.writing import write_instance

    if out.exists() and Path(source).exists() and out.samefile(source):
        raise InputError(out, "is also the input; its other sheets and columns would be lost. Choose another name")
    write_instance(read(source, hints, []), out, wide=wide)
    print(f"Wrote {out}.")


def generate(
    jobs: Annotated[int, Option(metavar="N")],
    operations: Annotated[int, Option(metavar="N", help="Per job.")],
    machines: Annotated[int, Option(metavar="N")],
    out: Annotated[Path, Option(metavar="FILE", help=FORMATS)],
    seed: Annotated[int, Option(metavar="N")] = 0,
    rules: Annotated[
        str, Option(metavar="LIST", help="all, or any of links,lags,changeovers,calendars,downtime.")
    ] = "",
) -> None:
    """Make a random fuzzy shop with due windows."""
    from pipeline import generate as generator
    from pipeline.formats.writing import write_instance

    instance = generator.generate(jobs, operations, machines, seed, rules)
    write_instance(instance, out)
    print(f"Wrote {out}: {instance!r}.")
