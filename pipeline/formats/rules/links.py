"""Links, in the column or the key `after`. `Keel; Bow:20` is Keel's last step and Bow's step 20."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pipeline.errors import did_you_mean, quoted
from pipeline.formats.json_values import listed
from pipeline.formats.values import Numbers, name_of

Link = tuple[str, int | None]

_JOB_AND_STEP = re.compile(r"\s*[:/.#-]\s*|\s+(?:step|op)\s*|\s+", re.IGNORECASE)


def read_links(text: str, job: str, step: int, labels: Mapping[str, Sequence[str]]) -> list[Link]:
    """`labels` are every job's, in order. An earlier step of the same job is waited for anyway."""
    if text.startswith("[") and text not in labels:
        with suppress(json.JSONDecodeError, RecursionError):
            return from_json(json.loads(text))
    links: list[Link] = []
    for part in [text] if text in labels else filter(None, map(str.strip, re.split(r"[;,、]", text))):
        is_own = part in labels[job][: step - 1]
        readings: list[Link] = [(part, None)] if part in labels else []
        for gap in _JOB_AND_STEP.finditer(part) if not readings else ():
            name = part[: gap.start()]
            label = part[gap.end() :]
            if label in labels.get(name, ()):
                readings.append((name, list(labels[name]).index(label) + 1))
        if len(readings) + is_own > 1:
            raise ValueError(f"{quoted(part)} could be a job or a step; write it as job:step")
        if not readings and not is_own:
            name = next(
                (part[: gap.start()] for gap in _JOB_AND_STEP.finditer(part) if part[: gap.start()] in labels), ""
            )
            if name:
                raise ValueError(
                    f"{quoted(part)}: job {quoted(name)} has only the steps {', '.join(labels[name][:20])}"
                )
            raise ValueError(f"unknown job {quoted(part)}{did_you_mean(part, labels)}")
        links += [link for link in readings if link[0] != job or (link[1] or step) >= step]
    return links


def write_links(links: Sequence[Link], job: str, step: int, labels: Mapping[str, Sequence[str]]) -> str:
    """As JSON where the plain form would be read as something else."""
    text = "; ".join(name if number is None else f"{name}:{labels[name][number - 1]}" for name, number in links)
    with suppress(ValueError):
        if read_links(text, job, step, labels) == list(links) and text != "-":
            return text
    return json.dumps(to_json(links), ensure_ascii=False)


def from_json(value: Any) -> list[Link]:
    def link(entry: Any) -> Link:
        if not isinstance(entry, list | tuple):
            return name_of(entry), None
        if len(entry) != 2 or not (step := Numbers().number(entry[1])).is_integer():
            raise ValueError(f"{quoted(entry)} is neither a job's name nor [job, step]")
        return name_of(entry[0]), int(step)

    return [link(entry) for entry in listed(value)]


def to_json(links: Sequence[Link]) -> list[Any]:
    return [name if step is None else [name, step] for name, step in links]
