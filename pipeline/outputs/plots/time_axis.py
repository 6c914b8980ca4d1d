"""A chart's time axis. Closed hours are folded, and a day's name stands over the day, between its midnights."""

from itertools import pairwise
from typing import Any

import numpy as np

from mabc_core.compiling import Array
from mabc_core.model.parts import DAY, UNIT_SECONDS
from pipeline.folder.run_folder import RunFolder
from pipeline.outputs import timeline

LETTER = 0.068  # inches
MOST_DAYS = 4000  # that are marked one by one


class TimeAxis:
    """A *place* on it is an instant, unless the shop has dates."""

    def __init__(self, run: RunFolder, until: float) -> None:
        self._instance = run.instance
        since = timeline.begins(run)
        until = max(until, since + 1e-9)
        self._day = DAY / UNIT_SECONDS[run.instance.unit or "days"]
        self.is_dated = bool(run.instance.date_of(until)) and until - since < MOST_DAYS * self._day
        plain = np.array([since, until])
        self._instants, self._places = timeline.folding(run, until) if self.is_dated else (plain, plain)
        self.whole = float(self._places[0]), float(self._places[-1])

    def place(self, instants: Any) -> Array:
        return np.interp(instants, self._instants, self._places)

    def label(self, axes: Any, span: tuple[float, float], inches: float) -> None:
        axes.set(xlim=span, axisbelow=True)
        if not self.is_dated:
            axes.locator_params(axis="x", nbins=int(inches))
            axes.set_xlabel(self._instance.unit or "time")
            axes.grid(axis="x", color="#e8ecf0")
            return
        since, until = np.interp(span, self._places, self._instants)
        midnights = timeline.midnights(self._instance, since, until)
        scale = inches / (span[1] - span[0])
        edges = np.clip(self.place(midnights), *span)
        dates: list[Any] = [self._instance.date_of(instant) for instant in midnights.tolist()]
        top = axes.secondary_xaxis("top")
        widest = scale * np.diff(edges).max()
        texts = [[f"{date:%a} {date.day} {date:%b}", f"{date:%a} {date.day}", str(date.day)] for date in dates]
        top.set_xticks(*_between(edges, texts, scale))
        top.tick_params(length=0)
        mondays = [index for index, date in enumerate(dates) if date.weekday() == 0 or index in (0, len(dates) - 1)]
        axes.vlines(
            edges if widest > 0.1 else edges[mondays],
            0,
            1,
            transform=axes.get_xaxis_transform(),
            color="#c8ced4",
            linewidth=0.6,
            zorder=0,
        )
        if widest > 1.5:
            axes.set_xticks(*self._hours(midnights, span, scale, widest))
        else:
            weeks = [[f"week of {dates[at].day} {dates[at]:%b}", f"{dates[at].day} {dates[at]:%b}"] for at in mondays]
            axes.set_xticks(*_between(edges[mondays], weeks, scale))
            axes.tick_params(axis="x", length=0)
        axes.set_xlim(span)

    def _hours(
        self, midnights: Array, span: tuple[float, float], scale: float, widest: float
    ) -> tuple[list[float], list[str]]:
        step = next((hours for hours in (6, 3, 2) if widest * hours / 16 < 1.0), 1)
        places = list[float]()
        texts = []
        for midnight in midnights.tolist():
            for hour in range(step, 24, step):
                place, later = self.place(midnight + np.array([hour, hour + step]) * self._day / 24).tolist()
                if span[0] <= place <= span[1] and (later - place) * scale > 6 * LETTER:
                    places.append(place)
                    texts.append(f"{hour:02d}:00")
        return places, texts


def _between(edges: Array, texts: list[list[str]], scale: float) -> tuple[list[float], list[str]]:
    """In the middle of each span, the first of its texts that fits."""
    fitting = [
        ((left + right) / 2, text)
        for (left, right), own in zip(pairwise(edges.tolist()), texts, strict=False)
        for text in [text for text in own if (len(text) + 0.4) * LETTER <= (right - left) * scale][:1]
    ]
    return [place for place, _ in fitting], [text for _, text in fitting]
