"""What changes with time: who is awake, the charge left, the bounds, and a plan's periods."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from colgen.documents.display.wording import counted
from colgen.documents.plan import Plan
from colgen.documents.result import Result
from colgen.report.content.charges import season_bands
from colgen.report.content.names import short_names
from colgen.report.content.playback import Playback, progress
from colgen.report.maps import MOST_VECTORS
from colgen.report.palette import ALARM, BLUE, GREY, INK, ORANGE, SUN
from colgen.report.pictures import legend_below, plain_text, set_title, show_message, style_axes


class ChartParams(NamedTuple):
    """How much a chart can show and stay readable."""

    fewest_rows: int = 8
    named_rows: int = 40
    curves: int = 200
    moments: int = 400  # points on the curve of all charge
    brightest_season: float = 0.4
    marked_steps: int = 40
    annotated_periods: int = 12


PARAMS = ChartParams()


def stretches(playback: Playback) -> np.ndarray:
    """Rows of (sensor, shade, first frame, frame after the last), for each unbroken stretch in one shade.

    A frame of a sample lasts until the next one.
    """
    sample = playback.sample()
    assignment = np.concatenate([playback.frames[i] for i in sample])
    frame = np.repeat(np.arange(len(sample)), [len(playback.frames[i]) for i in sample])
    order = np.lexsort((frame, playback.sensor_of[assignment]))
    sensor, shade, frame = playback.sensor_of[assignment][order], playback.shade_of[assignment][order], frame[order]
    breaks = (np.diff(sensor) != 0) | (np.diff(shade) != 0) | (np.diff(frame) != 1)
    first, last = np.append(True, breaks), np.append(breaks, True)
    starts = np.array([*sample, len(playback.frames)])
    return np.column_stack([sensor[first], shade[first], starts[frame[first]], starts[frame[last] + 1]])


def draw_timeline(playback: Playback, ax: Axes) -> None:
    order = playback.waking_order()
    if not order:
        return show_message(ax, "No sensor wakes, so there is no timeline.")
    row_of = np.zeros(playback.layout.sensor_count)
    row_of[order] = np.arange(1, len(order) + 1)
    sensor, shade, first, end = stretches(playback).T
    half = max(0.42, len(order) / 1500)  # rows much thinner than a pixel would fade away
    xs = playback.times[np.column_stack([first, end, end, first])] / playback.unit_size
    boxes = np.stack([xs, row_of[sensor, None] + [-half, -half, half, half]], axis=2)
    colours = np.array([each.colour for each in playback.shades])[shade]
    ax.add_collection(
        PolyCollection(list(boxes), facecolors=colours, linewidths=0, snap=False, rasterized=len(boxes) > MOST_VECTORS)
    )
    style_axes(ax, grid=False)
    _time_axis(playback, ax)
    ax.set_ylim(max(len(order), PARAMS.fewest_rows) + 0.5, 0.5)
    if len(order) <= PARAMS.named_rows:
        short = short_names(playback.instance.arrays.sensor_ids, 20)
        names = [plain_text(short[i]) for i in order]
        ax.set_yticks(range(1, len(order) + 1), names, fontsize="x-small")
    else:
        ax.set_ylabel("Sensors, in the order that they first wake")
    frames, drawn = counted(len(playback.frames), playback.noun), len(playback.sample())
    frames += f" ({drawn:,} drawn)" if drawn < len(playback.frames) else ""
    set_title(ax, f"{frames}, using {len(order):,} of {counted(len(row_of), 'sensor')}")
    shades = [Patch(color=each.colour, label=each.label) for each in playback.shades]
    legend_below(ax, [*shades, *_draw_seasons(playback, ax)])


def _draw_seasons(playback: Playback, ax: Axes) -> list[Patch]:
    """Behind everything else, and brighter with more harvest. It returns the legend's entries."""
    if not playback.instance.is_seasonal or playback.endless:
        return []
    edges, factors, _ = season_bands(playback.instance, playback.times[-1])
    boxes = [[(a, 0), (b, 0), (b, 1), (a, 1)] for a, b in pairwise(edges / playback.unit_size)]
    colours = to_rgba_array(SUN, PARAMS.brightest_season * factors / (factors.max() or 1))
    look: dict[str, Any] = {"linewidths": 0, "zorder": 0, "transform": ax.get_xaxis_transform(), "label": "seasons"}
    ax.add_collection(PolyCollection(boxes, facecolors=colours, **look), autolim=False)
    return [Patch(color=SUN, alpha=PARAMS.brightest_season, label=f"harvest, up to ×{factors.max():.3g}")]


def _time_axis(playback: Playback, ax: Axes) -> None:
    label = f"Time in {playback.unit_name}" if playback.unit_name else "Time"
    since = f" from {playback.repeated_from / playback.unit_size:.4g}" * bool(playback.repeated_from)
    label += f", repeated for ever{since}" * playback.repeats + ", over all cycles" * playback.mean_course
    ax.set(xlim=(0, playback.times[-1] / playback.unit_size), xlabel=label)
    if playback.endless:
        ax.set_xticks([0, playback.times[-1]], ["0", "∞"])


def draw_charge(playback: Playback, ax: Axes) -> None:
    charges, full = playback.charges, playback.charges.full
    used = [sensor for sensor in playback.waking_order() if 0 < full[sensor] < np.inf]
    if not used:
        return show_message(ax, "No battery is used.")
    shown, moments = used[:: -(-len(used) // PARAMS.curves)], np.linspace(0, playback.times[-1], PARAMS.moments)
    times, total = moments / playback.unit_size, charges.at(moments).sum(axis=1) / full[full < np.inf].sum()
    curves = []
    for sensor in shown:  # the moments keep a curve true where it is cut off between two corners
        own = np.union1d(moments, charges.curves[sensor][:, 0])
        share = np.interp(own, *charges.curves[sensor].T) / full[sensor]
        curves.append(np.column_stack([own / playback.unit_size, share.clip(0, 1)]))
    ax.add_collection(LineCollection(curves, colors=BLUE, linewidths=0.7, alpha=max(0.2, min(0.8, 15 / len(shown)))))
    whole = ax.plot(times, total, color=INK, linewidth=2.2, label="all batteries together")
    style_axes(ax)
    _time_axis(playback, ax)
    ax.set(ylim=(-0.02, 1.02), ylabel="Charge left")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    set_title(ax, f"{total[-1]:.0%} of all charge is left at the end{' of what is drawn' * playback.repeats}")
    label = "each sensor that wakes" if shown == used else f"{len(shown)} of the {len(used):,} sensors that wake"
    legend_below(ax, [*whole, Line2D([], [], color=BLUE, linewidth=0.7, label=label), *_draw_seasons(playback, ax)])


def draw_bounds(result: Result | Plan, ax: Axes) -> None:
    unit, places, curves = progress(result)
    if not np.isfinite(list(curves.values())).any():
        return show_message(ax, "There are no bounds to show.")
    style_axes(ax)
    looks = ((BLUE, "-", "o"), (ORANGE, "--", "v"))
    for (label, values), (colour, dashes, marker) in zip(curves.items(), looks, strict=True):
        finite = np.where(np.isfinite(values), values, np.nan)
        mark = marker if len(places) <= PARAMS.marked_steps else ""
        ax.step(places, finite, where="post", color=colour, linestyle=dashes, marker=mark, markersize=5, label=label)
    ax.set_xlabel(unit)
    if isinstance(result, Result):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.update_datalim([(places[0], 0)])
        ax.autoscale_view()
    set_title(ax, "Bounds during the search")
    legend_below(ax, ax.get_lines())


def draw_periods(plan: Plan, ax: Axes) -> None:
    if not plan.periods:
        return show_message(ax, "The plan has no periods.")
    style_axes(ax)
    numbers, awake = np.arange(1, len(plan.periods) + 1), np.array(plan.awake)
    covered = np.array([period.covered for period in plan.periods])
    handles = []
    for label, chosen, colour, hatch in (("covered", covered, BLUE, ""), ("not covered", ~covered, ALARM, "//")):
        if chosen.any():
            ax.bar(numbers[chosen], awake[chosen], facecolor=colour, hatch=hatch, edgecolor="white", linewidth=0)
            handles.append(Patch(facecolor=colour, hatch=hatch, edgecolor="white", label=label))
    for number, period in zip(numbers, plan.periods, strict=True):
        if not period.covered:  # its bar may have no height
            ax.axvspan(number - 0.5, number + 0.5, color=ALARM, alpha=0.1, linewidth=0, zorder=0)
        if period.unmet and len(numbers) <= PARAMS.annotated_periods:
            text, top = f"{len(period.unmet):,}\nunmet", (number, awake[number - 1])
            ax.annotate(text, top, (0, 2), textcoords="offset points", ha="center", fontsize="x-small", color=GREY)
    ax.set(xlabel=f"Period, of length {plan.period_length:g}", ylabel="Sensors awake")
    ax.set(xlim=(0.4, len(numbers) + 0.6), ylim=(0, 1.2 * max(awake.max(), 1)))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    set_title(ax, f"{plan.covered_periods} of {counted(len(numbers), 'period')} covered")
    legend_below(ax, handles)
