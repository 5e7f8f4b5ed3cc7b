"""The plots. Each draws on `ax`, or on a new pyplot figure without one, and returns the axes."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from colgen.documents.moves import MobilityResult
from colgen.documents.plan import Plan
from colgen.documents.result import Result
from colgen.documents.scenario import Scenario
from colgen.errors import InputError
from colgen.network.instance import Instance
from colgen.network.values import shown, suggestion
from colgen.report.charts import draw_bounds, draw_charge, draw_periods, draw_timeline
from colgen.report.comparisons import comparison_figure
from colgen.report.content.playback import Playback
from colgen.report.maps import draw_network
from colgen.report.moves import draw_moves
from colgen.report.palette import INK
from colgen.report.paper.profiles import plot_profile
from colgen.report.pictures import plain_text, save_picture
from colgen.report.studies import plot_study

__all__ = [
    "comparison_figure",
    "overview",
    "plot_bounds",
    "plot_charge",
    "plot_moves",
    "plot_network",
    "plot_periods",
    "plot_profile",
    "plot_study",
    "plot_timeline",
    "save_picture",
]


def plot_network(instance: Instance, result: Result | Plan, ax: Axes | None = None, *, at: float | str = 0.0) -> Axes:
    """The network at the time `at`: ranges, routes, sinks, obstacles and unmet points."""
    return _on(ax, partial(draw_network, Playback(instance, result), at=at))


def plot_timeline(instance: Instance, result: Result | Plan, ax: Axes | None = None) -> Axes:
    """A row for each sensor that wakes, coloured by its role."""
    return _on(ax, partial(draw_timeline, Playback(instance, result)))


def plot_charge(instance: Instance, result: Result | Plan, ax: Axes | None = None) -> Axes:
    """The share of charge left over time, in each battery and in all together."""
    return _on(ax, partial(draw_charge, Playback(instance, result)))


def plot_bounds(result: Result | Plan, ax: Axes | None = None) -> Axes:
    """The best value found and its proved bound, by round for a lifetime and by second for a plan."""
    return _on(ax, partial(draw_bounds, result))


def plot_periods(plan: Plan, ax: Axes | None = None) -> Axes:
    """How many sensors are awake in each period, and which periods are covered."""
    return _on(ax, partial(draw_periods, plan))


def plot_moves(scenario: Scenario, result: MobilityResult, ax: Axes | None = None) -> Axes:
    """The moves on their grid, and the traffic after them."""
    return _on(ax, partial(draw_moves, scenario, result))


def _on(ax: Axes | None, draw: Callable[[Axes], None]) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    draw(ax)
    return ax


def overview(
    instance: Instance, result: Result | Plan, panels: Sequence[str] | None = None, *, at: float | str = 0.0
) -> Figure:
    """A figure headed by the result and its proof status, with `panels` two to a row.

    The panels are "network", "timeline", "charge", "bounds" and, for a plan, "periods".
    """
    playback = Playback(instance, result)
    drawers: dict[str, Callable[[Axes], None]] = {
        "network": partial(draw_network, playback, at=at),
        "timeline": partial(draw_timeline, playback),
        "charge": partial(draw_charge, playback),
        **({"periods": partial(draw_periods, result)} if isinstance(result, Plan) else {}),
        "bounds": partial(draw_bounds, result),
    }
    panels = list(dict.fromkeys(panels or (list(drawers)[:4] if playback.frames else ["network"])))
    for name in panels:
        if name not in drawers:
            advice = suggestion(name, list(drawers)) or f"; it has {', '.join(drawers)}"
            raise InputError(f"this result has no panel {shown(name)}{advice}")
    rows = [panels[first : first + 2] for first in range(0, len(panels), 2)]
    heights = [6.0 if {"network", "timeline"} & set(row) else 3.8 for row in rows]
    figure = Figure(figsize=(12 if len(panels) > 1 else 7.5, sum(heights) + 0.4), layout="constrained")
    mosaic: list = [[row[0], row[-1]] for row in rows]
    for name, ax in figure.subplot_mosaic(mosaic, height_ratios=heights).items():
        drawers[name](ax)
    name, summary = plain_text(result.name or instance.name, 40), playback.summary
    figure.suptitle(f"{name}{':  ' * bool(name)}{summary.headline}, {summary.proof}", color=INK, fontweight="bold")
    return figure
