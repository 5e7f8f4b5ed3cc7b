"""The compiled form against plain geometry."""

import math
import random
import tracemalloc

import numpy as np
import pyproj
import pytest

import colgen
from colgen import Area, InputError, Instance, Obstacle, Role, Sensor, Sink, Target
from colgen.checking.scene import Scene
from colgen.network import limits
from colgen.network.compiled import compile_network
from colgen.network.geometry.neighbours import within_reach
from tests.support.enumeration import choices_of, links_of, targets_of
from tests.support.tiny import tiny_instance


def on_a_lattice(seed):
    """Whole coordinates put nodes on rims, walls, corners and the edges of a field of view."""
    draw = random.Random(seed)

    def points(count):
        return draw.sample([(x, y) for x in range(7) for y in range(7)], count)

    return Instance(
        radio_range=5,
        roles=(Role(range=5, power=1), Role(range=4, power=1, fov=90, bearings=4)),
        sensors=[Sensor(f"s{i}", *point) for i, point in enumerate(points(6))],
        targets=[Target(f"t{i}", *point) for i, point in enumerate(points(6))],
        sinks=[Sink("b", *points(1)[0])],
        area=Area(rectangle=(0, 0, 7, 5), spacing=2),
        obstacles=[Obstacle(polygon=tuple(points(3))), Obstacle(wall=tuple(points(3)), blocks="radio")],
    )


@pytest.mark.parametrize(("draw", "seed"), [(d, seed) for d in (tiny_instance, on_a_lattice) for seed in range(50)])
def test_options_and_links(draw, seed):
    instance = draw(seed)
    network, ids, links = compile_network(instance), instance.arrays.target_ids, links_of(instance)
    problem = network.problem
    assert ids == [target.id for target in targets_of(instance)]
    assert problem.degree.tolist() == [target.degree for target in targets_of(instance)]
    for i, sensor in enumerate(instance.sensors):
        own = range(problem.first_option[i], problem.first_option[i + 1])
        found = [(network.options.role[o], sorted(ids[t] for t in problem.senses.of(o)), problem.power[o]) for o in own]
        expected = [(c.role, sorted(c.senses), pytest.approx(c.power)) for c in choices_of(instance, sensor)]
        assert found == expected
        assert problem.at_sink[i] == (not instance.sinks or any((sensor.id, b.id) in links for b in instance.sinks))
        if not problem.at_sink[i]:
            heard_by = {j for j, other in enumerate(instance.sensors) if (sensor.id, other.id) in links}
            assert set(problem.sends_to.of(i)) - {i} == heard_by - {i}


@pytest.mark.parametrize("seed", range(25))
def test_the_checker_sees_the_same_borderline_cases(seed):
    instance = on_a_lattice(seed)
    scene, problem = Scene(instance), compile_network(instance).problem
    for i in range(len(instance.sensors)):
        views = [(instance.roles[0], 0), *((instance.roles[1], bearing) for bearing in (0, 90, 180, 270))]
        for option, view in enumerate(views, problem.first_option[i]):
            assert sorted(scene.reach_of(i, *view)[0]) == sorted(problem.senses.of(option))


@pytest.mark.parametrize("few_pairs", [0, 10**6], ids=["sorted", "every pair"])
@pytest.mark.parametrize("seed", range(20))
def test_neighbours(seed, few_pairs, monkeypatch):
    monkeypatch.setattr("colgen.network.geometry.neighbours.FEW_PAIRS", few_pairs)
    random = np.random.default_rng(seed)
    scale = 10.0 ** random.integers(-6, 7)
    shape = random.choice([0, 1, 1, 30], 3) * scale
    centres, points = (random.integers(0, 12, (n, 3)) * shape + 1000 * scale for n in (60, 90))
    reach = random.choice([-1, np.nan, 0, 1, 2.5, 5, 13, 1e6], 60) * scale
    found = within_reach(centres, reach, points, 10**6, "pairs")
    near = np.linalg.norm(centres[:, None] - points, axis=2) <= reach[:, None] * (1 + 1e-9)
    assert [sorted(found.of(i)) for i in range(60)] == [np.flatnonzero(row).tolist() for row in near]


@pytest.mark.parametrize(("lat", "lon"), [(41.9, -87.6), (-16.8, 179.99), (0, 0), (78.2, 15.6), (89.99, 10)])
def test_distances_on_the_globe(lat, lon):
    earth = pyproj.Geod(ellps="WGS84")
    sites = [earth.fwd(lon, lat, 37 * i, 700 * i)[:2] for i in range(15)]
    nodes = [{"id": str(i), "lon": x, "lat": y} for i, (x, y) in enumerate(sites)]
    instance = Instance(
        roles=[Role(range=1, power=1)], sensors=[Sensor(**n) for n in nodes], targets=[Target(**nodes[0])]
    )
    xyz = instance.arrays.sensor_xyz
    for i in range(15):
        for j in range(i):
            assert math.dist(xyz[i], xyz[j]) == pytest.approx(earth.inv(*sites[i], *sites[j])[2], abs=0.01)


def test_an_area_and_a_wall_across_the_date_line():
    instance = Instance(
        roles=[Role(range=5000, power=1)],
        sensors=[Sensor("s", lat=0.0, lon=179.995)],
        area=Area(rectangle=(179.991, -0.009, -179.991, 0.009), spacing=100),
        obstacles=[Obstacle(wall=((180, -0.1), (180, 0.1)))],
    )
    assert len(instance.arrays.target_ids) == 400
    assert compile_network(instance).unreachable_area() == 0.5


def test_a_million_area_points():
    instance = Instance(
        roles=[Role(range=100, power=1)],
        sensors=[Sensor("s", 500, 500)],
        area=Area(rectangle=(0, 0, 1000, 1000), spacing=1),
    )
    assert compile_network(instance).unreachable_area() == pytest.approx(1 - math.pi / 100, abs=1e-4)


@pytest.mark.parametrize(
    ("limit", "what"), [("MAX_LINKS", "radio links"), ("MAX_PAIRS", "sensor-target pairs"), ("MAX_OPTIONS", "roles")]
)
def test_limits_hold_before_memory_is_taken(monkeypatch, limit, what):
    compile_network(colgen.generate(10))
    instance = colgen.generate(5000, 5000 if limit == "MAX_PAIRS" else 1, max_range=200, radio_range=40)
    monkeypatch.setattr(limits, limit, 9000 if limit == "MAX_OPTIONS" else 50_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"too many {what}"):
            compile_network(instance)
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()
