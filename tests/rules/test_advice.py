"""What advice says and does under rules, against enumeration and the checker."""

import functools
import math
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from msgspec.structs import replace

import colgen
from colgen import Instance, Role, Rule, Sensor, Target
from colgen.advice.consistency import checked_view, with_failures
from colgen.network.restrictions import Restrictions
from colgen.report import plots
from colgen.report.content.playback import Playback
from colgen.report.page.data import page_data
from tests.support.claims import CLOSE, plenty, solve, topped_up
from tests.support.enumeration import battery_of
from tests.support.rule_enumeration import Variant, best_lifetime
from tests.support.rule_networks import solvable_instance
from tests.support.strategies import seeds

EXAMPLES = Path(__file__).parents[2] / "instances" / "rules"
SEEDS = seeds(18)


@functools.cache
def solved(seed):
    instance = solvable_instance(seed)
    return instance, solve(instance)


def triangle(**keys):
    """Any two sensors cover the targets."""
    sensors = [Sensor(name, roles=(Role(covers=tuple(set("abc") - {name}), power=1),)) for name in "abc"]
    return Instance(sensors=sensors, targets=[Target(name) for name in "abc"], **keys)


def apart(roles):
    return [Rule(sensors=["a", "b"], at_most=1)] if "a" in roles and "b" in roles else []


@pytest.mark.parametrize("seed", SEEDS)
def test_what_explain_claims_holds(seed):
    instance, result = solved(seed)
    explanation, restrictions = colgen.explain(instance, result), Restrictions(instance)
    assert explanation.stopped is None
    if blamed := explanation.conflicting_rules:
        assert best_lifetime(restrictions.only(blamed)) == 0
    for cost in explanation.rule_costs:
        true = best_lifetime(restrictions.only(set(restrictions.places) - {cost.rule}))
        assert cost.lifetime * (1 - CLOSE) <= true <= cost.upper_bound * (1 + CLOSE)
    if any(sentence.startswith("More battery in") for sentence in explanation.sentences):
        for other in [s.id for s in instance.sensors if not s.mains and s.id not in explanation.valuable_sensors][:2]:
            assert best_lifetime(topped_up(instance, [other], plenty(instance))) <= result.upper_bound * (1 + CLOSE)


def test_explain_says_what_a_binding_rule_costs():
    instance = triangle(rules=[Rule(sensors=["a", "b"], at_most=1), Rule(at_most=2)])
    assert colgen.explain(instance, solve(instance)).sentences[-2:] == [
        "Without rules[0] (at most 1 of 'a', 'b' awake), the lifetime is 1.5 (50% more).",
        "Lifting rules[1] (at most 2 awake), and nothing else, gains nothing.",
    ]


@pytest.mark.parametrize(
    ("keys", "blamed"),
    [
        ({"rules": [Rule(sensors=[name], at_most=limit) for name, limit in zip("abc", (0, 1, 0), strict=True)]},
         ["rules[0]", "rules[2]"]),
        ({"rules": [Rule(at_least=1), Rule(at_most=1)], "coverage": 0.5, "min_share": 0.7}, ["rules[1]", "min_share"]),
        ({"rules": [Rule(at_most=2)], "degree": 3}, []),
    ],
)  # fmt: skip
def test_an_infeasible_network_names_the_rules_that_conflict(keys, blamed):
    result = solve(triangle(**keys))
    assert result.status == "infeasible" and result.diagnosis.rules == blamed
    assert all(place in result.diagnosis.reason for place in blamed)
    assert colgen.verify(triangle(**keys), result)


@pytest.mark.parametrize("seed", SEEDS)
def test_tidy_keeps_the_rules(seed):
    instance, result = solved(seed)
    tidied = colgen.tidy(instance, result)
    assert colgen.verify(instance, tidied).faults == []
    assert tidied.lifetime == result.lifetime and len(tidied.schedule) <= len(result.schedule)
    if len(tidied.schedule) > 2 and result.lifetime < math.inf and "min_share" not in instance.rule_keys():
        assert colgen.verify(instance, colgen.tidy(instance, result, max_slots=2)).faults == []


@pytest.mark.parametrize("name", ["barrier-1", "double-2", "bandwidth-2", "fading-1", "mobile-1"])
def test_tidy_leaves_no_sensor_that_could_sleep(name):
    instance = colgen.read(EXAMPLES / f"{name}.json")
    result = solve(instance)
    for slot in colgen.tidy(instance, result).schedule:
        for sleeper in slot.roles:
            fewer = replace(slot, roles={name: role for name, role in slot.roles.items() if name != sleeper})
            claim = replace(result, status="stalled", schedule=[fewer], lifetime=fewer.duration, upper_bound=math.inf)
            assert not colgen.verify(instance, replace(claim, gap=1))


@pytest.mark.parametrize("seed", SEEDS)
def test_replan_keeps_the_rules_when_a_sensor_fails(seed):
    instance, result = solved(seed)
    at, failed = result.lifetime / 3 if result.lifetime < math.inf else 1, [instance.sensors[seed % 4].id]
    rest, new = colgen.remaining_instance(instance, result, at, failed), colgen.replan(instance, result, at, failed)
    assert len(rest.rules) == len(instance.rules) and rest.barriers == instance.barriers
    assert new.lifetime == pytest.approx(best_lifetime(rest), rel=CLOSE)
    assert colgen.verify(rest, new).faults == []


def test_rules_lose_a_sensor_that_is_taken_out():
    rules = [Rule(sensors={"a": 2, "b": 1}, at_most=3), Rule(sensors=["a"], at_least=1)]
    assert with_failures(triangle(always_on=True, rules=rules[:1]), {"a"}).rules == (Rule(sensors={"b": 1}, at_most=3),)
    assert not Variant(with_failures(triangle(always_on=True, rules=rules), {"a"})).configurations()


@pytest.mark.parametrize("name", ["share-1", "mixed-2", "conflicts-1"])
def test_the_costliest_failure_and_a_new_sensor_under_rules(name):
    instance = colgen.read(EXAMPLES / f"{name}.json")
    result = solve(instance)
    worst = min(best_lifetime(with_failures(instance, {sensor.id})) for sensor in instance.sensors)
    assert colgen.rank_failures(instance, result, 1, threads=1).failures[0].lifetime == pytest.approx(worst, rel=CLOSE)
    proposal = colgen.propose_sensors(instance, result, threads=1)
    assert proposal.additions[0].lifetime == pytest.approx(best_lifetime(proposal.applied_to(instance)), rel=CLOSE)


def test_advice_on_the_result_of_a_separator():
    instance, result = triangle(), solve(triangle(), separator=apart)
    assert [cost.lifetime for cost in colgen.explain(instance, result).rule_costs] == [pytest.approx(1.5)]
    assert all(slot.roles in [s.roles for s in result.schedule] for slot in colgen.tidy(instance, result).schedule)
    assert colgen.replan(instance, result, 0.25).lifetime == pytest.approx(0.75)
    with pytest.raises(colgen.InputError, match="separator"):
        colgen.rank_failures(instance, result)


def test_bits_that_pass_the_nearest_sink_cost_what_they_travel():
    sinks = [colgen.Sink("near", 1, 0), colgen.Sink("far", 3, 0)]
    roles, traffic = [Role(range=1, power=1, rate=1)], colgen.Traffic(amplifier=((1, 2),))
    nodes = {"sensors": [Sensor("a", 0, 0)], "targets": [Target("t", 0, 0)], "sinks": sinks}
    instance = Instance(**nodes, roles=roles, traffic=traffic, radio_range=3, active_sinks=1)
    slot = colgen.Slot(0.1, {"a": 0}, flows=[("a", "far", 1)], sinks=["far"])
    result = colgen.Result(status="stalled", lifetime=0.1, upper_bound=math.inf, gap=1, seconds=0, schedule=[slot])
    assert checked_view(instance, result).spent() == pytest.approx([1])
    rest = colgen.remaining_instance(instance, result, 0.05)
    assert battery_of(rest, rest.sensors[0]) == pytest.approx(0.5)


def test_routes_and_maps_follow_the_sinks_in_use():
    instance = colgen.read(EXAMPLES / "mobile-1.json")
    result, sinks = solve(instance), set(instance.arrays.sink_ids)
    for slot, hops in zip(result.schedule, colgen.next_hops(instance, result.schedule), strict=True):
        assert sinks & set(hops.values()) == set(slot.sinks)
    assert all(len(frame["idleSinks"]) == 2 for frame in page_data(Playback(instance, result), [], [])["frames"])
    plots.plot_network(instance, result, ax=(ax := Figure().subplots()))
    assert [len(line.get_xdata()) for line in ax.lines if line.get_label() == "sink not in use"] == [2]


def test_maps_show_a_barrier(tmp_path):
    instance = colgen.read(EXAMPLES / "barrier-1.json")
    plots.plot_network(instance, result := solve(instance), ax=(ax := Figure().subplots()))
    goals = [line.get_xydata().tolist() for line in ax.lines if line.get_label() == "intruder's goal"]
    assert goals == [[[0, 50], [50, 50]]]
    colgen.write_report(instance, result, tmp_path / "page.html")
    assert '"barriers":[{"area":' in (tmp_path / "page.html").read_text()
