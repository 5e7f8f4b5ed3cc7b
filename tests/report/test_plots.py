import math
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.path import Path
from msgspec.structs import replace

import colgen
from colgen import Obstacle, Role, Sensor, Target
from colgen.documents.scenario import GridNode, Hop, Scenario
from colgen.report import plots
from colgen.report.charts import stretches
from colgen.report.content.assignments import Assignment, shade
from colgen.report.content.layout import lay_out
from colgen.report.content.playback import Playback
from tests.report.cases import AWKWARD, CASES, chain, solved, yard

TIMES = ("30d 1h", "30d 23h")


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax, label):
    return [point for line in ax.lines if line.get_label() == label for point in line.get_xydata().tolist()]


def svg_of(figure, folder):
    plots.save_picture(figure, folder / "picture.svg", 40)
    ElementTree.parse(folder / "picture.svg")
    return (folder / "picture.svg").read_text()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", [case for case in CASES if case not in ("benches", "retries", "seasons", "solar")])
def test_every_kind_of_result_is_drawn_with_its_proof_status(case, tmp_path):
    instance, result = solved(case)
    assert (", proved optimal" in svg_of(plots.overview(instance, result), tmp_path)) == (result.status == "optimal")


def test_names_are_not_mathtext(tmp_path, ax):
    plots.plot_timeline(*solved("awkward"), ax)
    with rc_context({"svg.fonttype": "none"}):
        assert f">{AWKWARD[2]}<" in svg_of(ax.figure, tmp_path)


def test_the_map_shows_the_slot_at_the_time(ax):
    instance, result = solved("chain")
    plots.plot_network(instance, result, ax, at=result.schedule[0].duration + 0.1)
    relay = [4, 0] if "near" in result.schedule[1].roles else [4, 1]
    assert (drawn(ax, "range 5"), drawn(ax, "relays only"), drawn(ax, "sink")) == ([[8, 0]], [relay], [[0, 0]])
    (routes,) = (lines for lines in ax.collections if lines.get_label() == "route")
    assert sorted(hop.tolist() for hop in routes.get_segments()) == [[relay, [0, 0]], [[8, 0], relay]]


def test_the_map_shows_a_slots_own_flows_and_heads(ax):
    instance, result = solved("heads")
    number, slot = next((i, slot) for i, slot in enumerate(result.schedule) if slot.heads)
    plots.plot_network(instance, result, ax, at=sum(s.duration for s in result.schedule[:number]) + slot.duration / 2)
    place = {node.id: [node.x, node.y] for node in (*instance.sensors, *instance.sinks)}
    assert sorted(drawn(ax, "cluster head")) == sorted(place[name] for name in slot.heads)
    (flows,) = (lines for lines in ax.collections if lines.get_label().startswith("flow"))
    assert [hop.tolist() for hop in flows.get_segments()] == [[place[a], place[b]] for a, b, _ in slot.flows]


@pytest.mark.parametrize("harvest", [0, 1])
def test_the_map_follows_the_cycles(harvest):
    """In the last hour of any day, the last slot runs, be the lifetime finite or not."""
    instance = solved("sleepy")[0].replace(harvest=harvest * 0.45)
    far, *relays = instance.sensors
    instance = instance.replace(sensors=[replace(far, harvest=harvest * 9.0), *relays])
    result = colgen.solve(instance, threads=1, cycle="1d")
    assert (result.status == "unbounded", len(result.schedule)) == (harvest, 2)
    titles = [plots.plot_network(instance, result, Figure().subplots(), at=at).get_title("left") for at in TIMES]
    assert [title[:6] for title in titles] == ["Slot 1", "Slot 2"]


def test_the_map_follows_the_mixes_of_an_endless_lifetime():
    """Made by hand: `a` alone until the first summer, and then `b` in summers and `a` in winters."""
    instance, best = solved("seasons-for-ever")
    instance = instance.replace(sensors=[replace(sensor, battery=7, capacity=7) for sensor in instance.sensors])
    slots = [colgen.Slot(6, {"a": 0}, season=0), colgen.Slot(2, {"b": 0}, season=1), colgen.Slot(6, {"a": 0}, season=2)]
    playback = Playback(instance, replace(best, schedule=slots, repeats_from=1, lowest_charges={"a": 1.0, "b": 7.0}))
    assert [playback.frame_running(time) for time in (1, 7, 9, 15, 17, 807)] == [0, 1, 2, 1, 2, 1]
    assert playback.charges.at(np.array([6, 7, 8, 11]))[:, 0] == pytest.approx([1, 5, 7, 4])


def test_pictures_show_the_seasons(ax):
    plots.plot_timeline(*solved("solar"), ax)
    (bands,) = (each for each in ax.collections if each.get_label() == "seasons")
    assert [path.vertices[:2, 0].tolist() for path in bands.get_paths()] == [[0, 2], [2, pytest.approx(6)]]
    assert bands.get_facecolor()[:, 3].tolist() == [0.4, 0]


def test_lines_are_as_wide_as_their_flows(ax):
    plots.plot_network(*solved("retries"), ax)
    (flows,) = (lines for lines in ax.collections if lines.get_label() == "flow")
    steps = np.diff(sorted(flows.get_linewidths()))
    assert steps.min() > 0.3 and steps == pytest.approx(steps[0])
    assert "flow, at most 800 bit/s" in [text.get_text() for text in ax.get_legend().texts]


def test_pictures_tell_long_ids_apart_and_name_their_unit(ax):
    plots.plot_network(*solved("benches"), ax)
    assert len({text.get_text() for text in ax.texts}) == 6
    assert ax.get_xlabel() == "Positions in ft"


def test_the_map_of_an_infeasible_network_shows_why(ax):
    plots.plot_network(*solved("infeasible"), ax)
    assert drawn(ax, "unmet") == [[10, 0]]
    assert len(drawn(ax, "no path to a sink")) == 3
    assert "t" in [text.get_text() for text in ax.texts]


def test_unmet_points_are_those_outside_every_drawn_range():
    playback = Playback(*solved("warehouse"))
    layout, total = playback.layout, 0
    for frame, numbers in enumerate(playback.frames):
        assignments = [playback.assignments[number] for number in numbers]
        shapes = [Path(layout.footprint(s.sensor, s.reach, s.bearing, s.fov)) for s in assignments if s.reach]
        nudged = [layout.targets + nudge for nudge in ([0.01, 0], [-0.01, 0], [0, 0.01], [0, -0.01])]
        inside = np.array([np.any([shape.contains_points(points) for shape in shapes], axis=0) for points in nudged])
        unmet = set(playback.unmet(frame))
        assert set(np.flatnonzero(~inside.any(axis=0))) <= unmet <= set(np.flatnonzero(~inside.all(axis=0)))
        total += len(unmet)
    assert total


@pytest.mark.parametrize(("blocks", "hidden"), [("both", True), ("sensing", True), ("radio", False)])
def test_a_wall_casts_a_shadow(blocks, hidden):
    layout = lay_out(chain(obstacles=[Obstacle(wall=((9, 1), (9, 3)), blocks=blocks)]))
    seen = Path(layout.footprint(0, 5, 0, 360)).contains_points([(10, 3), (8.9, 2), (10, 0), (13.1, 0)])
    assert seen.tolist() == [not hidden, True, True, False]


@pytest.mark.parametrize("case", ["field", "geographic", "warehouse"])
def test_the_charge_left_agrees_with_the_explanation(case):
    instance, result = solved(case)
    (left,) = Playback(instance, result).charges.at(np.array([result.lifetime]))
    ours = dict(zip(instance.arrays.sensor_ids, left, strict=True))
    theirs = colgen.explain(instance, result).unused_charge
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, abs=1e-5 * instance.battery)


def test_the_timeline_joins_slots_and_loses_no_time():
    playback = Playback(*solved("chain"))
    spans = [(sensor, playback.times[end] - playback.times[first]) for sensor, _, first, end in stretches(playback)]
    assert np.array(spans) == pytest.approx(np.array([(0, 6), (1, 4), (2, 2)]))


def test_charge_and_bounds_end_at_the_known_values(ax):
    plots.plot_charge(*solved("chain"), ax)
    assert drawn(ax, "all batteries together")[-1] == pytest.approx([6, 6 / 15])
    plots.plot_bounds(solved("chain")[1], ax)
    assert [drawn(ax, label)[-1][1] for label in ("lifetime", "upper bound")] == pytest.approx([6, 6])


def test_periods(ax):
    plots.plot_periods(solved("plan")[1], ax)
    assert sorted(bar.get_height() for bars in ax.containers for bar in bars) == [0, 1, 1]
    assert [text.get_text() for text in ax.get_legend().texts] == ["covered", "not covered"]


@pytest.mark.parametrize("model", ["static", "nakamura1", "nakamura2", "aguiar"])
def test_every_period_model_shows_its_sensor_sensing(model, ax):
    plan = colgen.plan_periods(yard(), periods=1, period_length=72, model=model, threads=1)
    plots.plot_network(yard(), plan, ax)
    assert drawn(ax, "range 5") in ([[3, 0]], [[3, 2]])


def test_a_sensor_that_only_relays_in_aguiars_model_has_no_range(ax):
    sensors = [Sensor("far", 8, 0), Sensor("near", 4, 0)]
    instance = yard().replace(sensors=sensors, targets=[Target("t", 10, 0)])
    plots.plot_network(instance, colgen.plan_periods(instance, periods=1, period_length=72, model="aguiar"), ax)
    assert (drawn(ax, "range 5"), drawn(ax, "relays only")) == ([[8, 0]], [[4, 0]])


def test_moves(ax):
    nodes = (GridNode((0, 0)), GridNode((3, 3), mobile=True))
    traffic = (Hop((3, 3), (0, 0), 10**6),)
    scenario = Scenario(grid=(4, 4), radio_range=9, sensing_range=9, rho=1, sink=(0, 0), nodes=nodes, traffic=traffic)
    result = colgen.solve_mobility(scenario, threads=1)
    plots.plot_moves(scenario, result, ax)
    assert drawn(ax, "moved from") == [[3, 3]]
    assert drawn(ax, "mobile") == [list(result.moves[0].end)]


def test_many_ranges_share_a_few_distinct_colours():
    roles = [Role(range=reach, power=1) for reach in (0, *range(1, 21), 20 + 1e-9)] + [Role(covers=("t",), power=1)]
    shades, entries = shade([Assignment.of(0, 0, role, {}) for role in roles])
    bands = [f"range {low} to {low + 4}" for low in (1, 6, 11, 16)]
    assert [each.label for each in shades] == [*bands, "senses", "relays only"]
    assert len({each.colour for each in shades}) == 6
    assert entries.tolist() == [5, *np.repeat(range(4), 5), 3, 4]


@pytest.mark.parametrize("at", [-1, 6.1, math.nan, math.inf])
def test_a_time_outside_the_schedule_is_refused(at, ax):
    with pytest.raises(colgen.InputError, match="from 0 to 6"):
        plots.plot_network(*solved("chain"), ax, at=at)
