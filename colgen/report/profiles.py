"""Performance profiles (Dolan and Moré, 2002): the share of problems proved within a factor of the fastest."""

import math
import os
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from colgen.errors import InputError
from colgen.report.pictures import plain_text, save_picture, style_axes

SHORTEST = 1e-4  # seconds; ratios of shorter times are noise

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
    problems = len(next(iter(times.values()), ()))
    if not problems:
        raise InputError("a profile needs problems that every competitor ran, with the same seed")
    steps = profile_steps(times)
    end = 2 * max((ratios[-1] for ratios in steps.values() if ratios), default=1)
    style_axes(ax)
    curves = []
    for ratios, style in zip(steps.values(), cycle(("-", "--", "-.", ":"))):
        shares = [count / problems for count in range(len(ratios) + 1)]
        curves += ax.step([1, *ratios, end], [*shares, shares[-1]], where="post", linestyle=style)
    ax.set_xscale("log", base=2 if end < 100 else 10)
    ax.set(xlim=(1, end), ylim=(0, 1.02), xlabel="Time, as a multiple of the fastest")
    ax.set_ylabel(f"Share of {problems} problems proved")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(curves, [plain_text(name, 120) for name in steps], loc="lower right")


def save_profile(times: Times, path: str | os.PathLike[str]) -> None:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    plot_profile(times, figure.subplots())
    save_picture(figure, path)
