"""A run as a notebook shows it: the outlook, the dates to promise and the chart."""

import base64
from html import escape

from pipeline.folder import run as names
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs.outlook import outlook, promises
from pipeline.outputs.risk import quick_risk

MOST_JOBS = 15


def as_html(run: RunFolder) -> str:
    if "recommended" not in run.record:
        return f"<p>{escape(repr(run))}</p>"
    risk = quick_risk(run, run.recommended)
    header, *jobs = promises(run, risk.jobs)
    title = f"{run.instance.name}: solution {run.recommended} of {run.front.num_rows} is recommended"
    parts = [f"<h4>{escape(title)}</h4>", *(f"<p>{escape(line)}</p>" for line in outlook(run, risk, run.recommended))]
    parts += ["<table>", _row("th", header), *(_row("td", job) for job in jobs[:MOST_JOBS]), "</table>"]
    if len(jobs) > MOST_JOBS:
        parts.append(
            f"<p>The other {len(jobs) - MOST_JOBS:,} jobs are in {escape(str(run.folder / names.REPORT))}.</p>"
        )
    if (chart := run.folder / names.GANTT_PLOT).exists():
        parts.append(
            f'<img alt="Gantt chart" src="data:image/png;base64,{base64.b64encode(chart.read_bytes()).decode()}">'
        )
    # These classes keep Jupyter from setting a name such as $x$ as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
