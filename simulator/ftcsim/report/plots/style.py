"""One look for all plots. The colours are Okabe and Ito's, and no meaning rests on colour alone."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib
from matplotlib import font_manager, ticker
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ftcsim.report.page import Plot
from ftcsim.report.wording import printable

BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#777777"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
# One for each colour. A pattern is an offset, and then the lengths of its dashes and gaps.
DASHES: tuple[Any, ...] = (
    "-",
    (0, (5, 2)),
    (0, (6, 2, 1, 2)),
    (0, (1, 1.5)),
    (0, (9, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
)
DPI = 120
KOREAN_FONTS = (
    "Noto Sans CJK KR",
    "Noto Sans CJK JP",
    "Noto Sans KR",
    "Malgun Gothic",
    "Apple SD Gothic Neo",
    "NanumGothic",
)


@cache
def _settings() -> dict[str, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in KOREAN_FONTS if name in installed)],
        "font.size": 9.5,
        "text.parse_math": False,  # a $ in a title is a dollar sign
        "svg.fonttype": "none",  # text stays text, in the reader's own fonts
        "svg.hashsalt": "ftcsim",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 6),
        "grid.color": "#E6E6E6",
        "legend.frameon": False,
        "legend.fontsize": 9,
    }


_laid_out = WeakKeyDictionary[Plot, Figure]()  # for a plot that is saved in two formats


@contextmanager
def styled() -> Iterator[None]:
    """Apply the look within the block, and leave the user's own matplotlib settings as they were."""
    with matplotlib.rc_context(_settings()), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(height: float = 4.2) -> Figure:
    """Return an empty figure of the report's width. The height is in inches."""
    return Figure(figsize=(9, height), layout="constrained")


def label(text: object, most: int = 90) -> str:
    """Return a user's text as one line of at most `most` characters."""
    flat = printable(str(text)).replace("\n", " ")
    return flat if len(flat) <= most else flat[: most - 1] + "…"


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers. The usual labels need math text, which is switched off."""
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def drawn(plot: Plot) -> Figure:
    """Return a plot as a new figure, which the caller may change."""
    with styled():
        return plot.draw()


def as_png(plot: Plot) -> bytes:
    """Return a plot as the content of a PNG file."""
    return _saved(plot, format="png", dpi=DPI)


def as_svg(plot: Plot) -> str:
    """Return a plot as an SVG element for an HTML page: with no addresses, and no style that would leak."""
    document = _saved(plot, format="svg").decode()
    element = document[document.index("<svg") :]
    element = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", element, flags=re.DOTALL)
    opening_tag, _, rest = element.partition(">")
    opening_tag = re.sub(r' xmlns(:\w+)?="[^"]*"', "", opening_tag)
    return f"{opening_tag}>{rest}"


def _saved(plot: Plot, **options: Any) -> bytes:
    buffer = io.BytesIO()
    with styled():
        if plot not in _laid_out:
            _laid_out[plot] = _with_fixed_layout(plot.draw())
        _laid_out[plot].savefig(buffer, **options)
    return buffer.getvalue()


def _with_fixed_layout(figure: Figure) -> Figure:
    """Lay a figure out once and for all. Otherwise each saving would do that again, which is slow."""
    figure.set_dpi(DPI)  # the width of text depends on it
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure
