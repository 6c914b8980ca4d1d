"""A study's report.html: plain HTML with its figures embedded, and no script."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from pipeline.files import write_text
from pipeline.folder import study as names
from pipeline.outputs.report.page import asset

Row = Mapping[str, Any]

# A section's title and explanation, then the figure and the table that it shows, if the study has them.
SECTIONS = (
    (
        "Night by night",
        "Tonight's relative gain over each earlier night, on the combinations that both ran.",
        "nights",
        "nights",
    ),
    (
        "Against the defaults",
        "The favourite's relative gain, in pairs of runs that had no part in choosing it.",
        "",
        "gains",
    ),
    (
        "Combinations",
        "Each one's mean gain over the defaults, on the seeds that it ran. The best come first.",
        "",
        "combinations",
    ),
    (
        "Effect of each level",
        "Delta is the range of a factor's means, and Rank orders the factors by it. Signal-to-noise is in decibels, "
        "higher is better. Ties with the best level are by Tukey's test. With several instances, a response is "
        "divided by its instance's mean.",
        "effects",
        "effects",
    ),
    (
        "Analysis of variance",
        "Each factor is tested against its own interaction with the seed, with Huynh and Feldt's correction. "
        "p_holm is corrected for testing several factors.",
        "",
        "anova",
    ),
    (
        "Algorithms",
        "Each run gives its front's best value of each objective. IGD+ is the distance from the front of all runs "
        "together, in the instance's box. The figure shows each algorithm's median run.",
        "fronts",
        "comparison",
    ),
    (
        "Coverage",
        "The share of the second algorithm's front that the first equals or beats, seed by seed.",
        "",
        "coverage",
    ),
    ("Rank tests", "Mann-Whitney tests on each seed's hypervolume, with Holm's correction.", "", "rank_tests"),
)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else escape(str(value))


def _table(rows: Sequence[Row]) -> str:
    lines = ["<tr>" + "".join(f"<th>{escape(column)}</th>" for column in rows[0])]
    for row in rows:
        opening = "<tr class='followed'>" if row.get("best") is True else "<tr>"
        lines.append(opening + "".join(f"<td>{_cell(row.get(column))}</td>" for column in rows[0]))
    return f"<div style='overflow-x:auto'><table>{'</tr>'.join(lines)}</tr></table></div>"


def _image(path: Path, description: str) -> str:
    if not path.exists():
        return ""
    return f"<img alt='{description}' src='data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}'>"


def write_page(folder: Path, title: str, verdict: Sequence[str], tables: Mapping[str, Sequence[Row]]) -> None:
    parts = [
        f"<!doctype html><html lang='en'><head><meta charset='utf-8'><title>{escape(title)} · mabc</title>",
        f"<link rel='icon' href='data:,'><style>{asset('style.css')}</style></head>",
        f"<body><h1>{escape(title)}</h1><section><h2>Verdict</h2>",
        *(f"<p>{escape(line)}</p>" for line in verdict),
        "</section>",
    ]
    for heading, explanation, figure, table in SECTIONS:
        if tables.get(table):
            parts.append(f"<section><h2>{heading}</h2><p class='muted'>{escape(explanation)}</p>")
            parts += [_image(folder / f"{figure}.png", heading), _table(tables[table]), "</section>"]
    write_text(folder / names.REPORT, "\n".join([*parts, "</body></html>"]))
