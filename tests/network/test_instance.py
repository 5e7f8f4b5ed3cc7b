import math

import numpy as np
import pytest

import colgen
from colgen import Area, Continuous, InputError, Instance, Obstacle, Role, Sensor, Sink, Target
from colgen.files.instance_json import from_bytes, to_bytes

GOOD = {
    "radio_range": 5,
    "roles": [Role(range=2, power=1)],
    "sensors": [Sensor("s", 0, 0)],
    "targets": [Target("t", 1, 1)],
    "sinks": [Sink("b", 2, 2)],
}


def role(**keys):
    return {"roles": [Role(**{"power": 1, **keys})]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensors": []}, "no sensors"),
        ({"targets": []}, "no targets"),
        ({"sensors": [{"id": "s"}]}, "sensors[0]: must be a Sensor"),
        ({"sensors": [Sensor("s", math.nan, 0)]}, "sensors[0].x (id 's'): must be a finite number"),
        ({"sensors": [Sensor("s", "1", 0)]}, "must be a number, not '1'"),
        ({"sensors": [Sensor("s", 1e200, 0)]}, "must be between"),
        ({"sensors": [Sensor("s", 0)]}, "'y' is missing"),
        ({"sensors": [Sensor("s")]}, "a role with a range needs them"),
        ({"sensors": [Sensor(7, 0, 0)]}, "sensors[0].id: must be a text"),
        ({"sensors": [Sensor("s", 0, 0)] * 2}, "sensors[1].id: the id 's' is repeated"),
        ({"sensors": [Sensor("b", 0, 0)]}, "the id 'b' is repeated"),
        ({"sensors": [Sensor("s", 0, 0, battery=-1)]}, "must not be negative"),
        ({"sensors": [Sensor("s", 0, 0, battery=1, mains=True)]}, "on mains has no 'battery'"),
        ({"sensors": [Sensor("s", 0, 0, mains="no")]}, "must be true or false"),
        ({"sensors": [Sensor("s", 0, 0, roles=())]}, "at least one role"),
        ({"sensors": [Sensor("s", lat=1, lon=1)]}, "cannot be mixed"),
        ({"sensors": [Sensor("s", lat=91, lon=1)]}, "between -90 and 90"),
        ({"targets": [Target("t")]}, "targets[0] (id 't'): x and y"),
        ({"targets": [Target("t", 0, 0, degree=0)]}, "must be positive"),
        ({"targets": [Target("t", 0, 0, degree=1.5)]}, "whole number"),
        ({"sinks": [Sink("b")]}, "or give 'links'"),
        ({"radio_range": None}, "'radio_range' is needed"),
        ({"battery": math.inf}, "finite"),
        ({"coverage": 90}, "coverage: must be between"),
        ({"roles": None}, "'roles' is missing"),
        ({"links": [("s", "c")]}, "links[0]: no sensor or sink has the id 'c'"),
        ({"links": ["sb"]}, "must be [from id, to id]"),
        (role(range=1, power=0), "roles[0].power: must be positive"),
        (role(range=-1), "roles[0].range: must not be negative"),
        (role(), "needs 'range'"),
        (role(range=1, covers=("t",)), "cannot go with 'range'"),
        (role(covers=("tt",)), "no target has the id 'tt'; did you mean 't'?"),
        (role(covers="t"), "must be a list"),
        (role(senses={"gas": math.nan}), "roles[0].senses.gas"),
        (role(range=1, bearing=3), "needs 'fov'"),
        (role(range=1, fov=30), "needs a 'bearing'"),
        (role(range=1, continuous=Continuous(2)), "must not exceed"),
        (role(range=0, continuous=Continuous(1)), "needs a positive range"),
        ({"obstacles": [Obstacle()]}, "either 'wall' or 'polygon'"),
        ({"obstacles": [Obstacle(wall=((0, 0), (0, 0)))]}, "2 different corners"),
        ({"obstacles": [Obstacle(wall=((0, 0), (1, 1)), blocks="light")]}, "obstacles[0].blocks"),
        ({"area": Area(rectangle=(5, 0, 1, 1), spacing=1)}, "left < right"),
        ({"area": Area(rectangle=(0, 0, 1, 1), spacing=0)}, "must be positive"),
        ({"area": Area(rectangle=(0, 0, 1, 1), spacing=9)}, "smaller spacing"),
        ({"area": Area(rectangle=(0, 0, 1e15, 1e15), spacing=1e-15)}, "too many area points"),
        ({"area": Area(rectangle=(0, 0, 1, 1), spacing=1), "targets": [Target("area-1", 0, 0)]}, "kept for the area"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(InputError) as caught:
        Instance(**GOOD | changes)
    assert message in str(caught.value)


def test_numpy_scalars_are_numbers():
    sensor = Sensor("s", np.float32(0.5), np.int64(2), battery=np.float64(3))
    instance = Instance(**GOOD | {"sensors": [sensor], "degree": np.int32(1)})
    assert from_bytes(to_bytes(instance)).sensors == (Sensor("s", 0.5, 2, battery=3),)


def test_from_arrays():
    instance = Instance.from_arrays(
        np.array([[0, 0], [3, 4]]), ranges=[2, 4], sinks=[1, 1], radio_range=6, battery=[1, 2], degree=[1, 2]
    )
    assert instance.sensors == (Sensor("s1", 0, 0, battery=1), Sensor("s2", 3, 4, battery=2))
    assert instance.targets[1] == Target("t2", 3, 4, degree=2)
    assert (instance.sinks, instance.radio_range) == ((Sink("b1", 1, 1),), 6)
    assert [role.power for role in instance.roles] == [0.25, 1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sensors": np.zeros((2, 5))}, "two or three coordinates"),
        ({"sensors": [[0, 0], [1]]}, "rows of equal length"),
        ({"targets": [[0, 0, 0]]}, "or all three"),
        ({"battery": [1, 2, 3]}, "one value or 2 values"),
        ({"powers": [1, 2]}, "1 ranges but 2 powers"),
        ({"ranges": [0, 1]}, "give the powers"),
    ],
)
def test_bad_arrays(keys, message):
    with pytest.raises(InputError, match=message):
        Instance.from_arrays(**{"sensors": [[0, 0], [1, 1]], "ranges": 1} | keys)


@pytest.mark.parametrize("placement", ["uniform", "grid", "jittered", "clustered", "planned"])
def test_generated_nodes_lie_in_the_field(placement):
    keys = {"side": 40, "target_margin": 5, "placement": placement, "sinks": "corners", "seed": 3}
    instance = colgen.generate(50, 20, **keys)
    assert instance == colgen.generate(50, 20, **keys) != colgen.generate(50, 20, **keys | {"seed": 4})
    assert instance.sensors == colgen.generate(50, 9, 4, **keys).sensors
    assert len({(s.x, s.y) for s in instance.sensors if 0 <= s.x <= 40 and 0 <= s.y <= 40}) == 50
    assert sum(5 <= t.x <= 35 and 5 <= t.y <= 35 for t in instance.targets) == 20
    assert {(b.x, b.y) for b in instance.sinks} == {(0, 0), (0, 40), (40, 0), (40, 40)}


def test_the_recipe():
    instance = colgen.generate(4, ranges=4, placement="grid")
    assert [(s.x, s.y) for s in instance.sensors] == [(25, 25), (75, 25), (25, 75), (75, 75)]
    assert [(r.range, r.power) for r in instance.roles] == [(5, 1 / 16), (10, 1 / 4), (15, 9 / 16), (20, 1)]
    assert [r.power for r in colgen.generate(exponent=1).roles] == [0.5, 1]
    assert (instance.sinks, instance.radio_range) == ((Sink("b1", 50, 50),), 30)


@pytest.mark.parametrize(
    "keys", [{"sensors": 0}, {"sensors": 10**9}, {"seed": -1}, {"target_margin": 60}, {"sinks": 2}]
)
def test_bad_recipes(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        colgen.generate(**keys)


@pytest.mark.parametrize("sensors", [1, 2, 7, 401, 419, 1000])
def test_a_planned_field_has_no_poor_corner(sensors):
    instance = colgen.generate(sensors, 200, placement="planned", max_range=12)
    assert len(instance.sensors) == sensors
    assert all(12 <= value <= 88 for target in instance.targets for value in (target.x, target.y))
    for x, y in [(0, 0), (0, 100), (100, 0), (100, 100)]:
        near = sum(abs(sensor.x - x) < 50 and abs(sensor.y - y) < 50 for sensor in instance.sensors)
        assert abs(near - sensors / 4) <= sensors**0.5 / 2 + 0.5
        assert min(max(abs(sensor.x - x), abs(sensor.y - y)) for sensor in instance.sensors) < 110 / sensors**0.5
