"""The figures of comparisons: lifetime and solving time against the period length."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from colgen.documents.comparison import CONTINUOUS, Comparison, Comparisons, Row
from colgen.documents.display.wording import counted
from colgen.errors import InputError
from colgen.report.palette import BLUE, FAINT, INK, ORANGE, PALE, SKY, VERMILION
from colgen.report.paper import style
from colgen.report.pictures import set_title, style_axes

BAR_WIDTH = 0.7  # of the distance between two period lengths
METHOD_SPACING = 0.12  # likewise, so that equal answers do not hide each other
SHORTEST = 1e-3  # seconds; a logarithmic axis has no zero
LOSSES = {  # by the field of a row, from the bottom up
    "lost_to_waking_and_traffic": (SKY + "66", "lost to waking and traffic"),
    "lost_to_run_rules": (ORANGE + "66", "lost to the run rules"),
    "lost_to_shrinking_ranges": (BLUE + "66", "lost to shrinking ranges"),
    "lost_to_rounding": (PALE, "lost to rounding into periods"),
}


def plot_lifetimes(comparison: Comparison, ax: Axes) -> None:
    """Each method's covered lifetime, under the continuous one, and what is lost between them."""
    places, limit = _set_up(comparison, ax, "Covered lifetime", comparison.time_unit), comparison.result
    if limit is not None and limit.lifetime < math.inf:
        ax.axhline(limit.lifetime, color=INK, linestyle="--", linewidth=1, label="continuous (the limit)")
    for rows, xs, look in _by_method(comparison, places):
        ax.plot(xs, [row.covered_lifetime for row in rows], **look)
        for x, row in zip(xs, rows, strict=True):
            if row.lost_to_gap:
                ends = row.covered_lifetime, row.covered_lifetime + row.lost_to_gap
                ax.vlines(x, *ends, color=VERMILION, linestyle=":", linewidth=1, label="the method's own gap")
            if row.cut_short:
                ax.plot(
                    x, row.covered_lifetime, "o", color=INK, fillstyle="none", ms=10, label="cut short by the horizon"
                )
    split = {_place(comparison, places, row): row for row in comparison.rows if row.lost_to_gap is not None}
    for place, row in split.items():  # these losses are the same for every method
        bottom = row.covered_lifetime + (row.lost_to_gap or 0)
        hatch = None if row.losses_proved else "///"
        for key, (colour, label) in LOSSES.items():
            if (height := getattr(row, key)) is not None:
                ax.bar(place, height, BAR_WIDTH, bottom, color=colour, hatch=hatch, edgecolor=FAINT, label=label)
                bottom += height
    ax.use_sticky_edges = False
    ax.set_ylim(bottom=0)
    periods = comparison.periods
    title = "The most whole periods" if periods == "max" else f"A horizon of {counted(periods, 'period')}"
    set_title(ax, title + " (hatched: not proved)" * any(row.losses_proved is False for row in comparison.rows))


def plot_seconds(comparison: Comparison, ax: Axes) -> None:
    """Each method's solving time."""
    places = _set_up(comparison, ax, "Solving time", "s")
    if comparison.result is not None:
        ax.axhline(max(comparison.result.seconds, SHORTEST), color=INK, linestyle="--", linewidth=1)
    for rows, xs, look in _by_method(comparison, places):
        ax.plot(xs, [max(row.seconds, SHORTEST) for row in rows], **look)
    ax.set_yscale("log")
    ax.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    set_title(ax, "No time limit" if comparison.time_limit is None else f"At most {comparison.time_limit:g} s each")


def comparison_figure(comparison: Comparison) -> Figure:
    """Both panels, with one legend."""
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    lifetimes, seconds = figure.subplots(1, 2, width_ratios=(3, 2))
    plot_lifetimes(comparison, lifetimes)
    plot_seconds(comparison, seconds)
    handles, labels = lifetimes.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure


def ratios_figure(several: Comparisons) -> Figure:
    """The mean ratio to the continuous optimum, with a curve for each model and method."""
    curves: dict[str, dict[float, float]] = defaultdict(dict)
    for (model, length, method), rows in several.rows_with_ratios().items():
        curves[f"{method}, {model}"][length] = statistics.fmean(row.ratio or 0 for row in rows)
    if not curves:
        raise InputError("the picture needs a network with a finite continuous lifetime, and a plan of every method")
    ax, lengths, handles = style.paper_axes(), sorted({length for own in curves.values() for length in own}), []
    for number, own in enumerate(curves.values()):
        shift = (number - (len(curves) - 1) / 2) * min(METHOD_SPACING, BAR_WIDTH / 2 / len(curves))
        points = sorted((lengths.index(length) + shift, ratio) for length, ratio in own.items())
        handles += ax.plot(*zip(*points, strict=True), **style.look(number, len(curves)))
    ax.set_xticks(range(len(lengths)), [f"{length:g}" for length in lengths])
    ax.set(xlim=(-0.5, len(lengths) - 0.5), ylim=(-0.03, 1.03), xlabel="Period length")
    ax.set_ylabel("Mean ratio to the\ncontinuous optimum")
    return style.finish(ax, handles, list(curves))


def _set_up(comparison: Comparison, ax: Axes, quantity: str, unit: str | None) -> dict[float, int]:
    """Returns the place of each period length. They stand evenly, in rising order."""
    lengths = sorted(comparison.period_lengths or [comparison.period_length])
    style_axes(ax)
    ax.set_xticks(range(len(lengths)), [f"{length:g}" for length in lengths])
    ax.set(xlim=(-0.5, len(lengths) - 0.5), ylabel=quantity + f" ({unit})" * bool(unit))
    ax.set_xlabel("Period length" + f" ({comparison.time_unit})" * bool(comparison.time_unit))
    return {length: place for place, length in enumerate(lengths)}


def _by_method(
    comparison: Comparison, places: dict[float, int]
) -> Iterator[tuple[list[Row], list[float], dict[str, Any]]]:
    """Each method's rows, their places and its look."""
    methods = list(dict.fromkeys(row.method for row in comparison.rows if row.method != CONTINUOUS))
    for number, (method, marker) in enumerate(zip(methods, cycle("os^D"))):
        own = {_place(comparison, places, row): row for row in comparison.rows if row.method == method}
        shift = METHOD_SPACING * (number - (len(methods) - 1) / 2)
        look = {"marker": marker, "markersize": 5, "linewidth": 1, "label": method}
        yield [own[place] for place in sorted(own)], [place + shift for place in sorted(own)], look


def _place(comparison: Comparison, places: dict[float, int], row: Row) -> int:
    return places[row.period_length or comparison.period_length]
