"""The network from above, in one slot or period."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from colgen.documents.display.wording import SHOWN
from colgen.lifetime.usage.durations import to_time
from colgen.report.content.layout import Layout
from colgen.report.content.loads import Loads, widest_load
from colgen.report.content.names import short_names
from colgen.report.content.playback import Playback
from colgen.report.palette import ALARM, FAINT, GREY, INK, PALE, PURPLE
from colgen.report.pictures import legend_below, plain_text, set_title, style_axes

MOST_NAMED = 30
LINE_WIDTHS = (0.4, 4.0)  # the thinnest line, and what the largest load adds to that
FEW_LINES = 60  # more than these are drawn thinner
HEAD_GROWTH = 9  # what the largest load adds to the size of a head
MOST_VECTORS = 5000  # more shapes than this go into SVG and PDF as an image


class MapMarks:
    """Draws sets of points, and keeps a legend entry of readable size for each set that has any."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self.legend: list[Any] = []

    def points(self, label: str, xy: np.ndarray, size: float, marker: str, colour: str, **look: Any) -> None:
        if len(xy):
            style: dict[str, Any] = {"linestyle": "", "marker": marker, "color": colour, "mew": 0, "label": label}
            style |= {"zorder": 4, **look}
            self.ax.plot(*xy.T, markersize=size, rasterized=len(xy) > MOST_VECTORS, **style)
            self.legend += [Line2D([], [], markersize=7, **style)] if label else []

    def lines(self, label: str, segments: np.ndarray, colour: str, width: Any, alpha: float = 1) -> None:
        if len(segments):
            lines = LineCollection(list(segments), colors=colour, linewidths=width, alpha=alpha, zorder=3, label=label)
            lines.set_rasterized(len(segments) > MOST_VECTORS)
            self.ax.add_collection(lines)
            self.legend.append(Line2D([], [], color=colour, linewidth=1.2, label=label))


def mark_size(count: int) -> float:
    return float(np.clip(75 / max(count, 1) ** 0.5, 1.3, 6.5))


def draw_network(playback: Playback, ax: Axes, at: float | str = 0.0) -> None:
    time = to_time(at, playback.instance.rates.time_unit, "--at") if isinstance(at, str) else at
    layout, marks, frame = playback.layout, MapMarks(ax), playback.frame_running(time)
    unmet, stranded = playback.infeasible_nodes()
    _draw_ground(layout, marks)
    if playback.frames:
        unmet = playback.unmet(frame)
        _draw_awake(playback, frame, marks)
    _draw_nodes(playback, frame, marks)
    size = mark_size(len(unmet) * 4)
    marks.points("unmet", layout.targets[unmet], size, "x", ALARM, mew=max(0.6, size / 4), zorder=7)
    marks.points("no path to a sink", layout.nodes[stranded], mark_size(len(stranded)), "o", ALARM, mfc="none", mew=1)
    idle = np.isin(np.arange(len(layout.sinks)) + layout.sensor_count, playback.idle_sinks(frame))
    marks.points("sink", layout.sinks[~idle], 11, "^", INK, mec="white", mew=1, zorder=8)
    marks.points("sink not in use", layout.sinks[idle], 9, "^", GREY, mfc="white", mew=1, zorder=8)
    _name_nodes(playback, ax, [] if playback.frames else unmet)
    (left, bottom), (right, top) = layout.box()
    style_axes(ax, grid=False)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_xlabel(layout.caption or f"Positions in {layout.unit}" * bool(layout.unit), color=GREY, fontsize="small")
    if not layout.to_scale:
        ax.set(xticks=[], yticks=[], frame_on=False)
    set_title(ax, _title(playback, frame))
    legend_below(ax, marks.legend)


def _title(playback: Playback, frame: int) -> str:
    if not playback.frames:
        return playback.instance.counts()
    start, end = playback.times[frame : frame + 2] / playback.unit_size
    when = "without end" if playback.endless else f"time {start:.5g} to {end:.5g} {playback.unit_name}".rstrip()
    if playback.mean_course:
        first, last = np.array(playback.mix_span(frame)) / playback.unit_size
        is_whole = playback.mix_span(frame) == (0, playback.times[-1])
        within = "each cycle" if is_whole else f"time {first:.4g} to {last:.4g} {playback.unit_name}".rstrip()
        when = f"{100 * (end - start) / (last - first):.3g}% of {within}"
    awake = f"{len(playback.frames[frame]):,} of {playback.layout.sensor_count:,} awake"
    return f"{playback.noun.capitalize()} {frame + 1:,} of {len(playback.frames):,}, {when}: {awake}"


def _draw_ground(layout: Layout, marks: MapMarks) -> None:
    if layout.area is not None:
        marks.ax.add_patch(Polygon(layout.area, facecolor="none", edgecolor=GREY, linestyle="--", linewidth=0.8))
        marks.legend.append(Patch(facecolor="none", edgecolor=GREY, linestyle="--", label="area"))
    kinds: dict[str, Any] = {}
    for obstacle in layout.obstacles:
        label = "obstacle" if obstacle.blocks == "both" else f"blocks {obstacle.blocks}"
        dashes = {"both": "-", "sensing": "--", "radio": ":"}[obstacle.blocks]
        look: dict[str, Any] = {"edgecolor": GREY, "linestyle": dashes, "linewidth": 2, "zorder": 2, "label": label}
        face = FAINT if obstacle.blocks == "radio" else PALE
        kinds[label] = Polygon(obstacle.corners, closed=obstacle.solid, fill=obstacle.solid, facecolor=face, **look)
        marks.ax.add_patch(kinds[label])
    for barrier in layout.barriers:
        kinds["barrier"] = Polygon(barrier.area, fill=False, edgecolor=PURPLE, linestyle="--", label="barrier")
        marks.ax.add_patch(kinds["barrier"])
        for label, line, style in (("intruder's start", barrier.start, "-"), ("intruder's goal", barrier.end, ":")):
            look = {"color": PURPLE, "linewidth": 3, "linestyle": style, "marker": "o", "markersize": 4, "zorder": 2}
            (kinds[label],) = marks.ax.plot(*line.T, label=label, **look)
    marks.legend += kinds.values()


def _draw_awake(playback: Playback, frame: int, marks: MapMarks) -> None:
    layout, numbers = playback.layout, playback.frames[frame]
    assignments = [playback.assignments[number] for number in numbers]
    seeing = [(s, shade) for s, shade in zip(assignments, playback.shade_of[numbers], strict=True) if s.reach]
    if seeing and layout.to_scale:
        outlines = [layout.footprint(s.sensor, s.reach, s.bearing, s.fov) for s, _ in seeing]
        colours = [playback.shades[shade].colour for _, shade in seeing]
        faces, rims = to_rgba_array(colours, 0.12), to_rgba_array(colours, 0.55)
        marks.ax.add_collection(PolyCollection(outlines, facecolors=faces, edgecolors=rims, linewidths=0.6, zorder=1))
    watched = [(layout.nodes[s.sensor], layout.targets[t]) for s in assignments for t in playback.listed_targets(s)]
    marks.lines("senses a target", np.array(watched), GREY, 0.5, float(np.clip(60 / (len(watched) + 1), 0.1, 0.7)))
    _draw_loads(playback, frame, marks)


def _draw_loads(playback: Playback, frame: int, marks: MapMarks) -> None:
    nodes, loads = playback.layout.nodes, Loads(playback)
    hops = loads.hops(frame)
    if len(hops.load):
        drawn, most = hops.are_drawn(), f"{float(f'{hops.load.max():.4g}'):,.12g}"
        widths = LINE_WIDTHS[0] + LINE_WIDTHS[1] * hops.load[drawn] / widest_load(hops.load)
        widths *= 1.0 if len(widths) < FEW_LINES else 0.6
        segments = nodes[np.column_stack([hops.sender, hops.receiver])[drawn]]
        marks.lines("flow" if loads.in_bits else "route", segments, INK, widths, 0.7)
        marks.legend[-1].set_label(
            f"flow, at most {most} {loads.unit}" if loads.in_bits else "route, wider with more data"
        )
    if len(heads := playback.view.heads.of(frame)):
        received = np.bincount(hops.receiver, hops.load, len(nodes))[heads]
        sizes = mark_size(3 * len(playback.frames[frame])) + 3 + HEAD_GROWTH * np.sqrt(received / (received.max() or 1))
        marks.ax.scatter(
            nodes[heads, 0], nodes[heads, 1], sizes**2, "white", marker="D", edgecolors=INK, linewidths=1.2, zorder=5.5
        )


def _draw_nodes(playback: Playback, frame: int, marks: MapMarks) -> None:
    layout, listed = playback.layout, len(playback.instance.targets)
    numbers = playback.frames[frame] if playback.frames else np.zeros(0, int)
    awake, size = playback.sensor_of[numbers], mark_size(layout.sensor_count)
    for number, shade in enumerate(playback.shades):
        xy = layout.nodes[awake[playback.shade_of[numbers] == number]]
        big = max(size, mark_size(3 * len(awake))) + 1
        marks.points(shade.label, xy, big, "o", shade.colour, mec="white", mew=big / 12, zorder=6)
    dead = playback.dead()
    asleep = ~dead
    asleep[awake] = False
    marks.points("asleep", layout.sensors[asleep], size * 0.85, "o", PALE, zorder=2.5)
    marks.points("dead", layout.sensors[dead], size, "o", PALE, mfc="none", mew=0.8)
    small = min(size, mark_size(listed))
    marks.points("target", layout.targets[:listed], small, "+", INK, mew=small / 7, zorder=5)
    marks.points("area point", layout.targets[listed:], mark_size(len(layout.targets)) / 2.5, "o", GREY)


def _name_nodes(playback: Playback, ax: Axes, blamed: list[int]) -> None:
    layout, instance = playback.layout, playback.instance
    if len(layout.nodes) <= MOST_NAMED:
        names = short_names(list(playback.node_number))
        _write(ax, names[: layout.sensor_count], layout.sensors)
        _write(ax, names[layout.sensor_count :], layout.sinks, rise=-12)
    is_diagram = not layout.to_scale and len(instance.targets) <= MOST_NAMED
    if targets := list(range(len(instance.targets))) if is_diagram else blamed[: SHOWN.names]:
        names = short_names(instance.arrays.target_ids)
        _write(ax, [names[target] for target in targets], layout.targets[targets])


def _write(ax: Axes, names: Sequence[str], places: np.ndarray, rise: float = 4) -> None:
    for name, xy in zip(names, places, strict=True):
        ax.annotate(plain_text(name), xy, (4, rise), textcoords="offset points", fontsize="x-small", zorder=9)
