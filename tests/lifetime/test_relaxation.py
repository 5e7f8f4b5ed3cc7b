"""The anytime relaxation, its cuts and its certificates, against enumeration and a second LP solver."""

import itertools
import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.optimize import linprog

import colgen
from colgen import Instance, Role, Sensor, Sink, Target
from colgen.documents.result import Certificate, RoundingCut
from colgen.lifetime import driver
from colgen.lifetime.bounds.anytime import AnytimeRelaxation
from colgen.lifetime.bounds.rounding import Rounding
from tests.support.enumeration import best_lifetime, cheapest_cost, choices_of, targets_of
from tests.support.relaxation import Relaxed
from tests.support.strategies import seeds
from tests.support.tiny import tiny_instance


def listed(covers, links=None, **settings):
    """`covers` has each sensor's roles, as pairs of one-letter targets and a power. The sink is called "0"."""
    sensors = [
        Sensor(name, roles=tuple(Role(covers=tuple(targets), power=power) for targets, power in roles))
        for name, roles in covers.items()
    ]
    targets = sorted({target for roles in covers.values() for sensed, _ in roles for target in sensed})
    radio = {"sinks": (Sink("0"),), "links": tuple(tuple(link) for link in links.split())} if links else {}
    return Instance(sensors=tuple(sensors), targets=tuple(map(Target, targets)), **radio, **settings)


PENTAGON = listed({f"s{i}": [(pair, 1.0)] for i, pair in enumerate(["ab", "bc", "cd", "de", "ea"])})
BEHIND_A_RELAY = listed({"P": [("a", 1.0)], "Q": [("a", 1.0)], "R": [("", 2.0)]}, "PQ QP PR QR R0")
FAR_BEHIND = listed(
    {"P": [("a", 1.0)], "Q": [("a", 1.0)], "R": [("", 1.0)], "S": [("", 1.0)], "T": [("", 4.0)]}, "PR QS RS SR RT ST T0"
)


def planned(side, seed, **settings):
    draw = np.random.default_rng(seed)
    sensors = np.array(list(itertools.product(range(side), repeat=2))) + draw.uniform(-0.3, 0.3, (side**2, 2))
    targets = draw.uniform(1, side - 2, (side**2 // 2, 2))
    return Instance.from_arrays(sensors, targets, ranges=[1, 2], **settings)


def faults(instance, result):
    return colgen.verify(instance, result, bound=True).faults


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("seed", seeds(8))
def test_every_stop_gives_a_true_bound_and_a_certificate(seed, wide):
    drawn = (tiny_instance(number, wide=wide) for number in itertools.count(1000 * seed))
    instance = next(
        each for each in drawn if 0 < best_lifetime(each) < math.inf and not any(s.mains for s in each.sensors)
    )
    relaxed, best = Relaxed(instance), best_lifetime(instance)
    results = [relaxed.result(work) for work in (8e5, 1e7)]
    assert results[-1].upper_bound < math.inf
    for result in results:
        assert result.upper_bound >= best * (1 - 1e-9)
        if result.upper_bound < math.inf:
            assert cheapest_cost(instance, result.prices) >= 1 - 1e-9
            assert faults(instance, result) == []
            assert faults(instance, replace(result, upper_bound=best * (1 - 1e-5)))


def plain_relaxation(instance):
    """Each choice gets some time, and each target a time for which it is met; the last variable is the lifetime."""
    targets = targets_of(instance)
    choices = [(s, choice) for s in instance.sensors for choice in choices_of(instance, s)]
    met, none = np.eye(len(targets)), [0] * len(targets)
    rows = [[-(t.id in c.senses) for _, c in choices] + [*t.degree * met[i], 0] for i, t in enumerate(targets)]
    rows += [[0] * len(choices) + [*row, -1] for row in met]
    rows += [[0] * len(choices) + [-1] * len(targets) + [math.ceil(instance.coverage * len(targets))]]
    rows += [[s is own for own, _ in choices] + [*none, -1] for s in instance.sensors]
    drains = [[c.power * (s is own) for own, c in choices] + [*none, 0] for s in instance.sensors]
    gain = [0] * (len(rows[0]) - 1) + [-1]
    return -linprog(gain, rows + drains, [0] * len(rows) + [instance.battery] * len(drains)).fun


@pytest.mark.parametrize("settings", [{}, {"degree": 2}, {"coverage": 0.75}])
def test_without_cuts_it_reaches_the_optimum_of_the_plain_relaxation(settings, monkeypatch):
    monkeypatch.setattr(Rounding, "_separate", lambda *_: 0.0)
    instance = planned(7, 1, **settings)
    relaxed, plain = Relaxed(instance), plain_relaxation(instance)
    while (result := relaxed.result(1e6)).upper_bound > plain * (1 + 1e-8):
        assert not relaxed.relaxation.finished
    assert result.proof == "relaxation" and result.upper_bound == pytest.approx(plain, rel=1e-8)


@pytest.mark.parametrize(
    ("instance", "plain", "kind"),
    [(PENTAGON, 2.0, "cuts"), (BEHIND_A_RELAY, 2.0, "relays"), (FAR_BEHIND, 2.0, "relays")],
)
def test_each_kind_of_cut_closes_a_gap_and_is_needed_by_the_checker(instance, plain, kind):
    result = Relaxed(instance).result(math.inf)
    assert plain_relaxation(instance) == pytest.approx(plain)
    assert result.upper_bound == pytest.approx(best_lifetime(instance), rel=1e-6)
    assert result.proof == "relaxation with cuts" and faults(instance, result) == []
    without = replace(result.certificate, **{kind: type(getattr(result.certificate, kind))()})
    assert "do not prove" in faults(instance, replace(result, certificate=without))[0]


@pytest.mark.parametrize("settings", [{}, {"coverage": 0.8}])
def test_slices_do_not_change_the_answer_and_a_field_is_certified(settings, tmp_path):
    instance = planned(9, 2, sinks=[(0, 0)], radio_range=1.6, **settings)
    whole, sliced = Relaxed(instance), Relaxed(instance)
    work = sum(sliced.relaxation.advance(2e7) for _ in range(5))
    assert sliced.incumbent.upper_bound == math.inf
    result = whole.result(work - 1)
    assert result == sliced.result(0) and any(result.certificate.relays.values())
    (tmp_path / "result.json").write_text(result.to_json())
    assert faults(instance, colgen.read_result(tmp_path / "result.json")) == []
    assert faults(instance, replace(result, upper_bound=result.upper_bound * (1 - 1e-5)))


def test_an_expired_deadline_stops_it():
    relaxed = Relaxed(PENTAGON)
    relaxed.incumbent.deadline.interrupt()
    assert relaxed.relaxation.advance(1e9) == 0 and not relaxed.relaxation.finished


def test_an_implied_target_is_not_mistaken_for_the_demand_that_it_resembles():
    """Presolve drops "a" and then Q's dear role, which leaves "a" with the options of "b"."""
    instance = listed({"P": [("ab", 1.0)], "Q": [("c", 0.1), ("a", 2.0)]})
    result = Relaxed(instance).result(math.inf)
    assert result.upper_bound >= best_lifetime(instance) * (1 - 1e-9) and faults(instance, result) == []


def test_merged_targets_share_a_multiplier_when_some_may_be_skipped():
    instance = listed({"P": [("abc", 1.0)], "Q": [("d", 0.5)], "R": [("e", 0.25)]}, coverage=0.6)
    result = Relaxed(instance).result(math.inf)
    assert result.upper_bound >= best_lifetime(instance) * (1 - 1e-9) and faults(instance, result) == []
    assert {"a", "b", "c"} <= result.certificate.multipliers.keys()


@pytest.mark.parametrize(
    ("certificate", "message"),
    [
        (Certificate({"z": 1.0}), "no target"),
        (Certificate({"a": 1.0}, {"a": {"Z": 1.0}}), "no sensor"),
        (Certificate({"a": -1.0}), "not negative"),
        (Certificate({"a": math.nan}), "not negative"),
        (Certificate({"a": 1.0}, {"a": {"R": 2.0}}), "exceeds the multiplier"),
        (Certificate({}, {}, [RoundingCut(["a"], 0, 1.0)]), "divisor"),
        (Certificate({"a": 1e300}, {"a": {"R": 1e300}}), "do not prove"),
        (Certificate({}), "do not prove"),
    ],
)
def test_forged_certificates_fail(certificate, message):
    """The optimum is 0.5."""
    result = Relaxed(BEHIND_A_RELAY).result(2e7)
    assert message in faults(BEHIND_A_RELAY, replace(result, upper_bound=0.45, certificate=certificate))[0]


def test_cuts_that_do_not_hold_for_the_instance_prove_nothing():
    assert faults(PENTAGON.replace(coverage=0.8), Relaxed(PENTAGON).result(2e7))
    assert "degree 1" in faults(BEHIND_A_RELAY.replace(degree=2), Relaxed(BEHIND_A_RELAY).result(2e7))[0]


def test_a_result_has_the_certificate_of_its_own_bound_only(monkeypatch):
    def bound_only(run, method):
        relaxation = AnytimeRelaxation(run)
        relaxation.advance(2e7)
        relaxation.offer()
        if method.warm.prices.any():
            run.incumbent.offer_bound(run.incumbent.prices, 1 + 1e-9, "search")

    monkeypatch.setattr(driver, "_solve_fast", bound_only)
    result = colgen.solve(PENTAGON, threads=1)
    assert result.certificate.cuts and faults(PENTAGON, result) == []
    assert colgen.solve(PENTAGON, threads=1, warm_start=result).certificate is None
