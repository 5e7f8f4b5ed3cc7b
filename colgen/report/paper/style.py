"""Figures that fit one column of a two-column paper, and whose curves differ in grey too."""

import io
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from colgen.errors import InputError
from colgen.report.palette import BLUE, GREEN, INK, ORANGE, PURPLE, VERMILION
from colgen.report.pictures import plain_text, save_picture, style_axes


class PaperParams(NamedTuple):
    width: float = 3.4  # inches
    height: float = 2.2  # without the legend
    legend_line: float = 0.155
    legend_letters: int = 62  # that fit the width,
    handle_letters: int = 9  # of which each entry's line takes so many
    points: float = 8  # the size of the letters
    marks: int = 5  # on each curve
    most_curves: int = 24
    dpi: int = 300


PARAMS = PaperParams()

_COLOURS = (INK, VERMILION, BLUE, GREEN, PURPLE, ORANGE)  # the palest come last
_MARKERS = "os^Dv<>PX*hp"
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (4, 1, 1, 1, 1, 1)), (0, (8, 2)))  # dots are a bound's


class PaperFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter draws a plain figure only once pyplot is in use."""
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=PARAMS.dpi / 2)
        return content.getvalue()


def paper_axes() -> Axes:
    ax = PaperFigure(figsize=(PARAMS.width, PARAMS.height), layout="constrained").subplots()
    style_axes(ax)
    return ax


def look(number: int, curves: int, **more: Any) -> dict[str, Any]:
    """Colour, dashes and marker all tell the curves apart. Their markers take turns, since curves often coincide."""
    if curves > PARAMS.most_curves:
        raise InputError(
            f"a figure can tell {PARAMS.most_curves} curves apart, not {curves:,}; summarise fewer at once"
        )
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        "linewidth": 1.1,
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": 3.8,
        "markeredgewidth": 0.7,
    } | more


def marked(number: int, curves: int) -> list[float]:
    """Where the markers of a curve stand, as shares of the axis."""
    return [(mark + (number + 0.5) / curves) / PARAMS.marks for mark in range(PARAMS.marks)]


def finish(ax: Axes, handles: Sequence[Artist], names: Sequence[str]) -> Figure:
    """Set the size of the letters, and make room below for the legend, where it hides nothing."""
    figure, texts = ax.figure, [plain_text(name, PARAMS.legend_letters - PARAMS.handle_letters) for name in names]
    assert isinstance(figure, Figure)
    ax.tick_params(which="both", labelsize=PARAMS.points - 1, labelcolor=INK)
    for label in (ax.xaxis.label, ax.yaxis.label):
        label.set_fontsize(PARAMS.points)
    across = PARAMS.legend_letters // (max(map(len, texts), default=0) + PARAMS.handle_letters)
    lines = -(-len(texts) // max(across, 1))
    figure.set_figheight(PARAMS.height + PARAMS.legend_line * lines)
    style = {"frameon": False, "fontsize": PARAMS.points - 1, "handlelength": 3.2, "columnspacing": 1, "borderpad": 0}
    figure.legend(handles, texts, loc="outside lower center", ncols=-(-len(texts) // max(lines, 1)) or 1, **style)
    return figure


def save_for_paper(figure: Figure, path: str | os.PathLike[str]) -> None:
    """At exactly its size, so that its letters keep theirs."""
    save_picture(figure, path, PARAMS.dpi, trimmed=False)
