"""What all figures share: style, fonts, and saving."""

import colorsys
import io
import logging
import warnings
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from pipeline.files import replacing

INK = "#1f2933"
ACCENT = "#d1495b"
MUTED = "#7b8794"
SERIES = ("#00798c", "#d1495b", "#edae49", "#30638e", "#66a182", "#8d6a9f", "#7b8794")
# Tried in turn for characters that matplotlib's own font lacks.
OTHER_SCRIPTS = (
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "Noto Sans",
    "Noto Sans Thai",
    "Noto Sans Devanagari",
    "Arial Unicode MS",
)

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


@cache
def _style() -> Any:
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    installed = {font.name for font in fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in OTHER_SCRIPTS if name in installed)],
        "font.size": 9,
        "text.parse_math": False,  # a job called $x_1$ stays text
        "text.usetex": False,
        "text.color": INK,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "hatch.linewidth": 0.5,
        "legend.frameon": False,
        "svg.fonttype": "none",
    }


def styled(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    @wraps(function)
    def with_style(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        with matplotlib.rc_context(_style()), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|.*does not support .* natively")
            return function(*arguments, **keywords)

    return with_style


def job_colour(job: int, lightness: float = 0.48) -> tuple[float, float, float]:
    """Hues a golden angle apart, as in the report."""
    return colorsys.hls_to_rgb((200 + job * 137.508) % 360 / 360, lightness, 0.55)


def clipped(name: str, length: int = 28) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"


@styled
def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=110)


@styled
def png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
