"""The figure of the three mobility studies."""

import os
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from colgen.mobility.studies import Study
from colgen.report.pictures import save_picture, set_title, style_axes

_AXES = {
    "movement_share": "Share of the energy spent on moving",
    "energy_saved": "Energy saved (J)",
    "duration": "Length of the video (s)",
    "sources": "Video sources",
}
_CURVES = {"rho": "ρ = {:,.0f}", "mobile_share": "{:.0%} mobile", "duration": "{:g} s of video"}


def plot_study(study: Study, ax: Axes) -> None:
    """Draw one study, with a curve for each value of its second setting."""
    style_axes(ax)
    for curve, means, marker in zip(study.curves, study.means, cycle("os^D")):
        ax.plot(study.xs, means, marker=marker, markersize=4, label=_CURVES[study.curve_setting].format(curve))
    if study.figure == "movement_share":
        ax.set_xscale("log")
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel=_AXES[study.x_setting], ylabel=_AXES[study.figure], ylim=(0, None))
    set_title(ax, f"{study.proved} of {study.runs} runs proved optimal")
    ax.legend()


def save_studies(studies: list[Study], path: str | os.PathLike[str]) -> None:
    figure = Figure(figsize=(4.4 * len(studies), 3.8), layout="constrained")
    for study, ax in zip(studies, figure.subplots(1, len(studies), squeeze=False)[0], strict=True):
        plot_study(study, ax)
    save_picture(figure, path)
