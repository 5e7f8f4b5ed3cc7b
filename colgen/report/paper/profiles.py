"""Profiles after Dolan and Moré (2002): of the time to a proof, and of the quality of the answers."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from colgen.errors import InputError
from colgen.report.paper.style import finish, look, marked, paper_axes
from colgen.report.pictures import plain_text, style_axes

SHORTEST = 1e-4  # seconds; ratios of shorter times are noise
WIDE_GAPS = 20  # percent: beyond this, gaps above 1% are drawn on a logarithmic axis

Times = dict[str, list[float]]  # by competitor and problem; infinite where nothing was proved


def profile_steps(times: Times) -> Times:
    """Each competitor's ratios to the fastest, in order, on the problems that it proved."""
    fastest = [max(min(column), SHORTEST) for column in zip(*times.values(), strict=True)]
    return {
        name: sorted(max(own, SHORTEST) / best for own, best in zip(seconds, fastest, strict=True) if own < math.inf)
        for name, seconds in times.items()
    }


def plot_profile(times: Times, ax: Axes) -> None:
    """Draw a step curve for each competitor."""
    style_axes(ax)
    ax.legend(_plot_times(times, ax), [plain_text(name, 120) for name in times], loc="lower right")


def time_figure(times: Times) -> Figure:
    return finish(ax := paper_axes(), _plot_times(times, ax), list(times))


def quality_figure(gaps: dict[str, list[float]]) -> Figure:
    """`gaps` has a share for each run of each competitor, which is infinite where the run failed."""
    ax, steps = paper_axes(), {name: sorted(100 * gap for gap in own if gap < math.inf) for name, own in gaps.items()}
    end = 1.1 * max((own[-1] for own in steps.values() if own), default=0) or 1.0
    if end > WIDE_GAPS:
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
        ax.set_xticks([0, 1, 2, 5, 10, 20, 50, 100])
    curves = _plot_steps(steps, lambda name: len(gaps[name]), (0, end), ax)
    ax.set(xlabel="Gap to the best bound, at most (%)", ylabel="Share of the runs")
    return finish(ax, curves, list(gaps))


def _plot_times(times: Times, ax: Axes) -> list[Line2D]:
    problems = len(next(iter(times.values()), ()))
    if not problems:
        raise InputError("a profile needs problems that every competitor ran, with the same seed")
    steps = profile_steps(times)
    end = 2 * max((ratios[-1] for ratios in steps.values() if ratios), default=1)
    ax.set_xscale("log", base=2 if end < 100 else 10)
    ax.set(xlabel="Time, as a multiple of the fastest", ylabel=f"Share of {problems} problems proved")
    return _plot_steps(steps, lambda _: problems, (1, end), ax)


def _plot_steps(steps: Times, total: Callable[[str], int], limits: tuple[float, float], ax: Axes) -> list[Line2D]:
    """The share of each curve's values that are at most x. Markers stand evenly along the axis, not at the steps."""
    ax.set(xlim=limits, ylim=(-0.03, 1.03))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    scale, curves = ax.xaxis.get_transform(), []
    start, end = scale.transform(np.array(limits, float))
    for number, (name, values) in enumerate(steps.items()):
        marks = scale.inverted().transform(start + (end - start) * np.array(marked(number, len(steps))))
        xs = np.unique([*limits, *values, *marks])
        style = look(number, len(steps), markevery=np.searchsorted(xs, marks).tolist(), label=name)
        curves += ax.step(xs, np.searchsorted(values, xs, side="right") / total(name), where="post", **style)
    return curves
