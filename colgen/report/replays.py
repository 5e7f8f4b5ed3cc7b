"""The charges of a replay over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from colgen.documents.display.wording import spoken_unit
from colgen.documents.replay import Replay, summarise_replay
from colgen.report.palette import ALARM, BLUE
from colgen.report.pictures import legend_below, plain_text, set_title, show_message, style_axes

MOST_CURVES, MOST_NAMED = 150, 3


def draw_replay(replay: Replay, ax: Axes) -> None:
    """Of many sensors it shows those whose charge falls lowest."""
    summary = summarise_replay(replay)
    if not replay.charges or len(replay.times) < 2:
        return show_message(ax, f"{summary.headline}." if replay.charges else "No sensor has a battery.")
    word, size = spoken_unit(replay.times[-1], replay.time_unit) if replay.time_unit else ("", 1)
    times, failing = np.array(replay.times) / size, replay.sensors[:MOST_NAMED]
    others = sorted((curve for name, curve in replay.charges.items() if name not in failing), key=min)
    shown = [np.column_stack([times, curve]) for curve in others[:MOST_CURVES]]
    style_axes(ax)
    ax.add_collection(LineCollection(shown, colors=BLUE, linewidths=0.8, alpha=min(0.8, 0.2 + 8 / (len(shown) + 1))))
    label = f"the {len(shown)} lowest of {len(others):,}" if len(shown) < len(others) else "the other sensors"
    handles = [Line2D([], [], color=BLUE, linewidth=0.8, label=label if failing or others[MOST_CURVES:] else "sensors")]
    handles = handles if shown else []
    for name in failing:
        label = f"sensor {plain_text(name, 24)}"
        handles += ax.plot(times, replay.charges[name], color=ALARM, marker="X", markevery=[-1], label=label)
        handles[-1].set_clip_on(False)
    ax.autoscale_view()
    ax.set(xlim=(0, times[-1]), ylim=(0, None), xlabel=f"{word.capitalize()}s" if word else "Time")
    ax.set_ylabel(f"Lowest charge ({plain_text(replay.charge_unit)})" if replay.charge_unit else "Lowest charge")
    set_title(ax, f"{summary.headline}, {summary.proof}")
    legend_below(ax, handles)
