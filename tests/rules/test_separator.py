"""A user's separator: against the same rules as data, in each task and in a batch, and when it misbehaves."""

import threading
from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from colgen import Instance, Role, Rule, Sensor, Target
from colgen.cli.main import main
from colgen.library import fields
from colgen.lifetime.user import separator as separator_module
from tests.support.rule_enumeration import best_lifetime
from tests.support.rule_networks import rule_instance
from tests.support.runs import start_all_tasks_at_once
from tests.support.strategies import DRAWS, WAYS

TRIANGLE = Instance(
    sensors=[Sensor(pair, roles=[Role(covers=list(pair), power=1)]) for pair in ("ab", "bc", "ac")],
    targets=[Target(name) for name in "abc"],
)
APART = Rule(sensors=["ab", "bc"], at_most=1)


def revealing(rules):
    """It gives one of these rules at a time."""

    def is_broken(rule, roles):
        weights = rule.sensors if isinstance(rule.sensors, dict) else dict.fromkeys(rule.sensors or roles, 1)
        total = sum(weights.get(name, 0) for name, role in roles.items() if rule.roles is None or role in rule.roles)
        return total < (rule.at_least or 0) or (rule.at_most is not None and total > rule.at_most)

    return lambda roles: [rule for rule in rules if is_broken(rule, roles)][:1]


def test_the_result_is_that_of_the_variant_and_lists_its_rules(tmp_path):
    result = colgen.solve(TRIANGLE, separator=revealing([APART]))
    assert (result.status, result.lifetime, result.rules) == ("optimal", pytest.approx(1), [APART])
    result.save(tmp_path / "result.json")
    assert colgen.verify(TRIANGLE, colgen.read_result(tmp_path / "result.json"), bound=True).bound_proved
    assert colgen.verify(TRIANGLE, replace(result, rules=[]), bound=True).faults


@pytest.mark.parametrize("seed", range(DRAWS // 4))
def test_hidden_rules_give_the_optimum_of_enumeration(seed, monkeypatch):
    instance = rule_instance(seed, keys=("rules", *[["barriers"], ["min_share"], ["detection"], []][seed % 4]))
    way = WAYS[seed // 4 % len(WAYS)]
    way = way | {"solver": "auto"} if instance.traffic and way["solver"] == "cp-sat" else way
    if seed % 3 == 0:
        start_all_tasks_at_once(monkeypatch)
    bare = instance.replace(rules=())
    result = colgen.solve(bare, separator=revealing(instance.rules), **way)
    assert result.status in ("optimal", "infeasible", "unbounded")
    assert result.lifetime == pytest.approx(best_lifetime(instance), rel=2e-6)
    assert colgen.verify(bare, result, bound=True).faults == []
    assert colgen.verify(instance, result).faults == []


def test_every_slot_of_the_slot_search_is_accepted(monkeypatch):
    field, accepted, steps = fields.planned(150, 1), set(), []
    names = field.arrays.sensor_ids
    reveal = revealing([Rule(sensors=names[i : i + 2], at_most=1) for i in range(len(names) - 1)])

    def separator(roles):
        if not (broken := reveal(roles)):
            accepted.add(frozenset(roles.items()))
        return broken

    def stop_soon(round_):
        steps.append(round_.step)
        if steps.count("slot search") == 3:
            raise KeyboardInterrupt

    start_all_tasks_at_once(monkeypatch)
    result = colgen.solve(field, separator=separator, progress=stop_soon)
    assert steps.count("slot search") >= 3 and result.schedule
    assert all(frozenset(slot.roles.items()) in accepted for slot in result.schedule)


@pytest.mark.parametrize(
    ("separator", "words"),
    [
        (lambda roles: 1 / 0, "raised ZeroDivisionError"),
        (lambda roles: [Rule(at_most=3)], "does not break: at most 3 of all sensors"),
        (lambda roles: [Rule(sensors=["x"], at_most=0)], "invalid rule: sensors: no sensor has the id 'x'"),
        (lambda roles: [Rule(at_most=-1)], "invalid rule: at_most"),
        (lambda roles: True, "must return a list of colgen.Rule"),
        (lambda roles: ["ab"], "must return a list of colgen.Rule"),
    ],
)
def test_a_faulty_separator_gets_one_sentence(separator, words):
    with pytest.raises(colgen.SolverError, match=f"the separator .*{words}"):
        colgen.solve(TRIANGLE, separator=separator)


def test_a_separator_that_changes_its_mind_is_caught():
    seen = []

    def fickle(roles):
        seen.append(set(roles))
        return [Rule(sensors=seen[0] & seen[-1], at_most=0)] if len(seen) > 1 else []

    with pytest.raises(colgen.SolverError, match="accepted a configuration that breaks its own rule"):
        colgen.solve(TRIANGLE, separator=fickle)


@pytest.mark.parametrize("time_limit", [None, 0.05])
def test_a_separator_that_hangs_is_left_behind(time_limit, monkeypatch):
    released = threading.Event()
    limits = separator_module.SeparatorParams(longest_call=60 if time_limit else 0.1, overrun=0.5 if time_limit else 60)
    monkeypatch.setattr(separator_module, "PARAMS", limits)
    with pytest.raises(colgen.SolverError, match="seems to hang"):
        colgen.solve(TRIANGLE, separator=lambda roles: released.wait(), time_limit=time_limit)
    released.set()


def test_a_users_method_is_held_to_the_separator():
    def method(pairs):
        return lambda instance, time_limit, seed: [(0.5, dict.fromkeys(pair, 0)) for pair in pairs]

    result = colgen.solve(TRIANGLE, method=method([("ab", "ac"), ("bc", "ac")]), separator=revealing([APART]))
    assert (result.status, result.rules) == ("optimal", [APART])
    with pytest.raises(colgen.SolverError, match="slot 1 breaks a rule"):
        colgen.solve(TRIANGLE, method=method([("ab", "bc")]), separator=revealing([APART]))


def test_an_experiment_file_runs_a_separator_only_if_allowed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    colgen.write(TRIANGLE, "triangle.json")
    Path("keeping_apart.py").write_text(
        "import colgen\n"
        "def separate(roles):\n"
        "    return [colgen.Rule(sensors=['ab', 'bc'], at_most=1)] * ({'ab', 'bc'} <= roles.keys())\n"
    )
    Path("trial.toml").write_text('files = ["triangle.json"]\n[solve]\nseparator = "keeping_apart:separate"\n')
    assert main(["batch", "trial.toml", "--out", "out", "--jobs", "1"]) != 0
    assert "--allow-code" in capsys.readouterr().err
    (row,) = colgen.run_batch("trial.toml", "out", jobs=1, allow_code=True).rows()
    assert (row.status, row.lifetime) == ("optimal", pytest.approx(1))
