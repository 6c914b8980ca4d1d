"""Lists of spans in whole numbers, in rising order and apart from each other."""

from collections.abc import Iterable, Iterator

Spans = list[tuple[int, int]]


def merged(spans: Iterable[tuple[int, int]]) -> Spans:
    """Sort any spans, and join those that touch or overlap."""
    joined: Spans = []
    for begins, ends in sorted(span for span in spans if span[0] < span[1]):
        if joined and begins <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(ends, joined[-1][1])
        else:
            joined.append((begins, ends))
    return joined


def between(spans: Spans, until: int) -> Spans:
    """The gaps, from 0 on."""
    edges = [0, *(edge for span in spans for edge in span), until]
    return merged(zip(edges[::2], edges[1::2], strict=True))


def common(first: Spans, second: Spans, until: int) -> Spans:
    return between(merged([*between(first, until), *between(second, until)]), until)


def weekly(shifts: Iterable[tuple[int, int]], week: int, offset: int = 0) -> Spans:
    """The shifts as spans of one week that begins at `offset`. One that runs past its end goes on at its beginning."""
    pieces = []
    for opens, closes in shifts:
        begins = (opens - offset) % week
        ends = begins + closes - opens
        pieces += [(begins, min(ends, week)), (0, max(0, ends - week))]
    return merged(pieces)


def repeated(pattern: Spans, week: int, within: Spans) -> Iterator[tuple[int, int]]:
    """Week after week. Some are empty."""
    for begins, ends in within:
        for monday in range(begins // week * week, ends, week):
            yield from ((max(begins, monday + opens), min(ends, monday + closes)) for opens, closes in pattern)
