import math
import random
import signal

import msgspec
import pytest

import colgen
from colgen import Instance, Role, Sensor
from colgen.advice.additions import propose_sensors
from colgen.advice.failures import rank_failures
from tests.support.enumeration import battery_of, best_lifetime
from tests.support.strategies import seeds
from tests.support.tiny import tiny_instance


def changed(instance, name, battery):
    sensors = [
        msgspec.structs.replace(s, battery=battery, mains=False) if s.id == name else s for s in instance.sensors
    ]
    return instance.replace(sensors=sensors)


def solved(instance):
    return instance, colgen.solve(instance, threads=1)


def two_weak_spots():
    return Instance.from_arrays([[1, 0], [99, 0]], [[0, 0], [100, 0]], ranges=[5])


def one_relay():
    """Three sensors watch the target, and all their data passes s4."""
    sensors = [[20, 0], [20, 1], [20, -1], [10, 0]]
    return Instance.from_arrays(sensors, [[22, 0]], ranges=[0, 5], powers=[0.5, 1], sinks=[[0, 0]], radio_range=11)


@pytest.mark.parametrize("seed", seeds(20))
def test_what_is_said_of_batteries_is_true(seed):
    instance, result = solved(tiny_instance(seed))
    explanation = colgen.explain(instance, result)
    assert msgspec.json.decode(explanation.to_json())["sentences"] == explanation.sentences != []
    for sensor in instance.sensors if result.status == "optimal" else ():
        if 0 < (battery := battery_of(instance, sensor)) < math.inf:
            gain = best_lifetime(changed(instance, sensor.id, battery + 1)) - result.lifetime
            assert gain <= explanation.prices.get(sensor.id, 0) + 1e-5 * result.upper_bound


def test_a_relay_is_named():
    explanation = colgen.explain(*solved(one_relay()))
    assert (explanation.limiting_relays, explanation.valuable_sensors) == (["s4"], ["s4"])
    assert explanation.limiting_targets == ["t1"]
    assert explanation.unused_share == pytest.approx(0.25)


def test_tied_weak_spots_need_two_sensors():
    instance, result = solved(two_weak_spots())
    explanation = colgen.explain(instance, result)
    assert explanation.limiting_targets == ["t1", "t2"]
    assert "any one sensor gains nothing" in str(explanation)
    assert [each.lifetime for each in propose_sensors(instance, result, 2).additions] == pytest.approx([1, 2])


def test_tied_relays_need_two_sensors():
    sensors = [[side * x, y] for side in (1, -1) for x, y in ([20, 0], [20, 1], [20, -1], [10, 0])]
    instance = Instance.from_arrays(sensors, [[22, 0], [-22, 0]], ranges=[5], sinks=[[0, 0]], radio_range=11)
    assert [each.lifetime for each in propose_sensors(*solved(instance), 2).additions] == pytest.approx([1, 2])


def test_new_sensors_mend_an_infeasible_network():
    instance = Instance.from_arrays([[50, 0]], [[0, 0], [50, 1], [100, 0]], ranges=[5])
    assert [each.status for each in propose_sensors(*solved(instance), 2).additions] == ["infeasible", "optimal"]


@pytest.mark.parametrize("seed", seeds(20))
def test_failures_are_ranked_as_by_enumeration(seed):
    instance, result = solved(tiny_instance(seed))
    truth = {s.id: best_lifetime(changed(instance, s.id, 0.0)) for s in instance.sensors}
    worst = sorted(value for value in truth.values() if value < result.lifetime * (1 - 1e-5))[:3]
    ranking = rank_failures(instance, result, 3, threads=1)
    assert [each.lifetime for each in ranking.failures] == pytest.approx(worst, rel=1e-5)
    assert [truth[each.sensor] for each in ranking.failures] == pytest.approx(worst, rel=1e-5)


def test_most_failures_need_no_solve():
    instance, result = solved(colgen.generate(120, 30, 2, seed=1))
    ranking = rank_failures(instance, result, threads=1)
    truth = sorted(colgen.solve(changed(instance, s.id, 0.0), threads=1).lifetime for s in instance.sensors)
    worst = [value for value in truth[:5] if value < result.lifetime * (1 - 1e-5)]
    assert [each.lifetime for each in ranking.failures] == pytest.approx(worst, rel=1e-5)
    assert ranking.solves < 40


@pytest.mark.parametrize("seed", range(10))
def test_proposed_lifetimes_are_true(seed):
    instance, result = solved(tiny_instance(seed))
    proposal = propose_sensors(instance, result, threads=1)
    grown = proposal.applied_to(instance)
    assert grown.arrays.target_ids == instance.arrays.target_ids
    lifetimes = [each.lifetime for each in proposal.additions]
    assert lifetimes == ([] if result.status == "unbounded" else [pytest.approx(best_lifetime(grown), rel=1e-5)])


def test_the_proposal_beats_random_positions():
    instance, result = solved(colgen.generate(100, 30, 2, seed=1))
    draw = random.Random(0)
    rivals = [Sensor("extra", draw.uniform(0, 100), draw.uniform(0, 100)) for _ in range(20)]
    best = max(colgen.solve(instance.replace(sensors=(*instance.sensors, s)), threads=1).lifetime for s in rivals)
    assert propose_sensors(instance, result, threads=1).additions[0].lifetime >= best * (1 - 1e-6)


def test_a_geographic_proposal_is_in_degrees():
    sensors = [Sensor("a", lat=60.0, lon=179.9999), Sensor("b", lat=60.001, lon=-179.9999, battery=5)]
    targets = [colgen.Target(s.id, lat=s.lat, lon=s.lon) for s in sensors]
    instance = Instance(sensors=sensors, targets=targets, roles=[Role(range=20, power=1)])
    addition = propose_sensors(*solved(instance), like="a").additions[0]
    assert (addition.lifetime, addition.sensor.lat) == (pytest.approx(2), pytest.approx(60, abs=2e-4))


@pytest.mark.parametrize("study", [rank_failures, propose_sensors])
def test_studies_stop_when_told(study):
    instance, result = solved(one_relay())
    assert study(instance, result, time_limit=0).status == "time_limit"
    assert study(instance, result, progress=lambda text: signal.raise_signal(signal.SIGINT)).status == "interrupted"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_stopped_result_is_finished_before_it_is_compared():
    stopped = colgen.Result(status="time_limit", lifetime=0, upper_bound=math.inf, gap=1, seconds=0, schedule=[])
    assert "not proved optimal" in str(colgen.explain(one_relay(), stopped))
    assert rank_failures(one_relay(), stopped).lifetime == pytest.approx(2)


@pytest.mark.parametrize("call", [colgen.explain, colgen.tidy, rank_failures, lambda i, r: colgen.replan(i, r, 0)])
def test_a_result_of_another_network_is_refused(call):
    instance, result = solved(one_relay())
    infeasible = colgen.solve(changed(instance, "s4", 0.0))
    more = instance.replace(sensors=(*instance.sensors, Sensor("s5", 10, 1)))
    for pair in [
        (two_weak_spots(), result),
        (instance.replace(battery=2), result),
        (more, result),
        (instance, infeasible),
    ]:
        with pytest.raises(colgen.InputError, match="does not belong"):
            call(*pair)
