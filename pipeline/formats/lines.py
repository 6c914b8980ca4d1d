"""What the benchmark text formats share: numbered lines, and a header of counts."""

import re

from pipeline.errors import InputError, quoted
from pipeline.formats.shop import check_size

Line = tuple[int, str]


def content_lines(text: str) -> list[Line]:
    """Lines without comments and blanks, and without a title before the data."""
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [line for line in lines if line[1]]
    is_data = re.compile(r"[\d\s.,+-]+$|job\s*\d+:?$|\d+\s+[\[(\d]", re.IGNORECASE).match
    return lines[next((index for index, (_, line) in enumerate(lines) if is_data(line)), len(lines)) :]


def count_of(token: str, what: str, least: int = 1) -> int:
    if not re.fullmatch(r"[0-9]{1,18}(\.0*)?", token):
        raise ValueError(f"expected {what}, a whole number, but found {quoted(token)}")
    if (count := int(token.partition(".")[0])) < least:
        raise ValueError(f"{what} is {count}, but must be at least {least}")
    return count


def read_header(source: object, line: Line) -> tuple[int, int]:
    """The numbers of jobs and machines. What else the line holds differs by family and is not needed."""
    number = line[0]
    tokens = [*line[1].split(maxsplit=2), ""]
    try:
        jobs = count_of(tokens[0], "the number of jobs")
        machines = count_of(tokens[1], "the number of machines")
    except ValueError as error:
        raise InputError(source, f"line {number}: {error}") from None
    check_size(source, f"line {number}", jobs, machines)
    return jobs, machines
