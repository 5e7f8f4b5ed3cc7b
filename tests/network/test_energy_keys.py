import json
import math
import re
from pathlib import Path

import pytest

import colgen
from colgen import Clusters, InputError, Instance, Role, Sensor, Target, Traffic, Units
from colgen.documents.display.wording import duration_text, lifetime_text
from colgen.files.instance_json import from_bytes, to_bytes
from colgen.network.validation.energy import without_effect

ROLE = {"range": 5, "power": 2, "rate": 10}
BASE = {
    "roles": [ROLE],
    "radio_range": 9,
    "sensors": [{"id": "a", "x": 0, "y": 0}],
    "targets": [{"id": "t", "x": 1, "y": 0}],
    "sinks": [{"id": "b", "x": 3, "y": 0}],
    "traffic": {"send": 1e-3},
}
ON_GLOBE = {"sensors": [{"id": "a", "lat": 1, "lon": 1}], "sinks": [], "targets": [], "always_on": True}


def build(**changes):
    return from_bytes(json.dumps(BASE | changes).encode())


def sensor(**keys):
    return {"sensors": [BASE["sensors"][0] | keys]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sleep_power": -1}, "sleep_power: must not be negative"),
        (sensor(harvest=-1), "sensors[0].harvest (id 'a'): must not be negative"),
        ({"sleep_power": 3}, "roles[0].power: an awake sensor cannot draw less than asleep"),
        (sensor(sleep_power=3), "the sleep_power of 'a'"),
        ({"sleep_power": 1, "roles": [ROLE | {"continuous": {"idle_power": 0.5}}]}, "continuous.idle_power: an awake"),
        ({"roles": [ROLE | {"rate": -1}]}, "roles[0].rate: must not be negative"),
        ({"roles": [ROLE | {"rate": 0}]}, "traffic: no sensor has a role with a 'rate'"),
        ({"sinks": []}, "traffic: traffic needs a sink"),
        ({"traffic": {"amplifier": [[1, 2], [1, -2]]}}, "traffic.amplifier[1][1]"),
        ({"traffic": {"clusters": {"head_power": -1}}}, "traffic.clusters.head_power"),
        ({"traffic": {"amplifier": [[1, 2]]}, "sinks": [{"id": "b"}], "links": [["a", "b"]]}, "sinks[0] (id 'b')"),
        ({"units": {"battery": "mAh", "power": "mW"}}, "need a voltage"),
        ({"units": {"battery": "mAh"}}, "units.power: 'battery' has a unit"),
        ({"units": {"battery": "mA", "power": "mA"}}, "units.battery: a battery is in"),
        ({"units": {"battery": "J", "power": "hp"}}, "not in 'hp'"),
        ({"units": {"battery": "J", "power": "mA", "voltage": 0}}, "units.voltage: must be positive"),
        (ON_GLOBE | {"units": {"length": "km"}}, "units.length: with latitude"),
    ],
)
def test_faults_are_named_with_their_place(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        build(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"harvest": math.nan}, "harvest: must be a finite"),
        ({"always_on": "no"}, "always_on: must be true or false"),
        ({"units": {"battery": "J"}}, "units: must be a colgen.Units"),
        ({"units": Units(battery=3, power="W")}, "units.battery: must be a text"),
        ({"traffic": Traffic(send=math.inf)}, "traffic.send: must be a finite"),
        ({"traffic": Traffic(amplifier=(1, 2))}, "traffic.amplifier[0]: must be [coefficient, exponent]"),
        ({"traffic": Traffic(clusters=True)}, "traffic.clusters: must be"),
        ({"traffic": Traffic(clusters=Clusters(aggregate="1"))}, "aggregate: must be a number"),
        ({"roles": [Role(range=1, power=1, rate=None)]}, "rate: must be a number"),
        ({"targets": [Target("t", 0, 0, critical=1)]}, "critical (id 't'): must be true or false"),
    ],
)
def test_python_callers_are_checked_too(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        build().replace(**changes)


def test_units_are_respelt():
    instance = build(units={"battery": "MAH", "power": "µA", "length": "Metres"})
    assert instance.units == Units(battery="mAh", power="uA", length="m")
    assert (instance.rates.per_power, instance.rates.time_unit) == (pytest.approx(1e-3), "h")


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"sleep_power": 2}, None),
        ({"traffic": None}, "rate"),
        ({"always_on": True, "sleep_power": 1}, "sleep_power"),
        (sensor(mains=True, harvest=1), "harvest"),
        ({"units": {"voltage": 3}}, "voltage"),
    ],
)
def test_keys_without_effect_are_named(changes, word):
    assert [word in remark for remark in without_effect(build(**changes))] == ([True] if word else [])


def test_round_trips():
    paths = sorted((Path(__file__).parents[2] / "instances" / "energy").glob("*.json"))
    everything = build(units={"battery": "J", "power": "mA", "voltage": 3}, harvest=1, **sensor(sleep_power=0))
    bare = Instance(sensors=[Sensor("a")], roles=[Role(range=0, power=1)], always_on=True)
    assert paths
    for instance in (everything, bare, *map(colgen.read, paths)):
        assert from_bytes(to_bytes(instance)) == instance


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (670.123456, None, "670.12346"),
        (670, "h", "27.92 days"),
        (36, "h", "36 hours"),
        (0.5, "h", "30 minutes"),
        (1, "s", "1 second"),
        (0, "h", "0 hours"),
        (3 * 8766, "h", "3 years"),
        (7200, "s", "2 hours"),
        (math.inf, "h", "inf"),
    ],
)
def test_times_are_spoken(value, unit, text):
    assert duration_text(value, unit) == text


def test_a_lifetime_keeps_its_number():
    assert [lifetime_text(n, "h") for n in (670, 36.123456)] == ["27.92 days (670 h)", "36.123456 hours"]
