"""Networks with seasons whose answers can be worked out by hand."""

import csv
import json
import math
from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from colgen import InputError, Instance, Role, Sensor, Target
from colgen.cli.main import main

SEASONS = Path(__file__).parents[2] / "instances" / "seasons"
OPTIMA = list(csv.DictReader((SEASONS / "optima.csv").read_text().split()))


def network(seasons, *cells, **keys):
    """Any one sensor does the job, at a power of 1."""
    sensors = [Sensor(name, **cell) for name, cell in zip("abc", cells, strict=False)]
    return Instance(
        sensors=sensors, targets=[Target("t")], roles=[Role(covers=["t"], power=1)], seasons=seasons, **keys
    )


def solved(instance, **settings):
    result = colgen.solve(instance, threads=1, **settings)
    assert colgen.verify(instance, result, bound=True).faults == []
    return result


SOLAR = {"battery": 1, "capacity": 1, "harvest": 1}
WINTER = network([(2, 2), (5, 0)], SOLAR, {"battery": 2})  # the sun carries the summer, and both cells 3 of the winter


@pytest.mark.parametrize("row", OPTIMA, ids=lambda r: r["file"])
def test_the_lifetimes_computed_elsewhere(row):
    result = solved(colgen.read(SEASONS / row["file"]))
    assert (result.status, result.lifetime) == ("optimal", pytest.approx(float(row["lifetime"]), rel=1e-6))


@pytest.mark.parametrize(
    ("instance", "lifetime"),
    [
        (WINTER, 5),
        (network([(2, 2), (5, 0)], {"battery": 1, "harvest": 1}), 5),  # without a ceiling it saves 2 for the winter
        (network([(1, 0), (1, 2), (3, 0)], SOLAR), 3),  # the first winter is just survived
        (network([(1, 0), (1, 9)], {"battery": 0, "harvest": 1}), 0),
        (network([(1, 0), (1, 9)], {"battery": 0, "harvest": 1}, {"battery": 1}), math.inf),  # b starts it off
        (network([(1, 2), (1, 0)], SOLAR), math.inf),
        (network([(1, 2), (1, 0)], SOLAR, {"mains": True}), math.inf),
        (network([(1, 3), (1, 0)], SOLAR | {"battery": 0.5, "capacity": 0.5}, {"battery": 20}), 82 - 0.5),
        (network([(1, 1.998), (1, 0)], {"battery": 1, "harvest": 1}), 1001.998),  # 500 years lose 0.002 each
        (network([(1e-9, 1), (1e-9, 0)], SOLAR), 2),  # two billion seasons
        # Sleep empties a at 4, before its summer. Until then b has 1 to spend, and a has 2 less its sleep.
        (network([(9, 0), (1, 99)], {"battery": 2, "harvest": 1, "sleep_power": 0.5}, {"battery": 1}), 2.5),
        (network([(9, 0), (1, 99)], {"battery": 2, "harvest": 1, "sleep_power": 0.5}, {"battery": 6}), 6),
        (network([(1, 2), (1, 0)], {"battery": 1}, {"battery": 2}), 3),  # nothing harvests
    ],
)
def test_a_lifetime(instance, lifetime):
    result = solved(instance)
    assert result.status == {0: "infeasible", math.inf: "unbounded"}.get(lifetime, "optimal")
    assert result.lifetime == pytest.approx(lifetime, rel=2e-6)
    assert all(slot.season is not None for slot in result.schedule)


def test_a_year_that_barely_loses_is_not_called_endless():
    """It loses a millionth of its harvest, which is too little for a close bound."""
    result = solved(network([(1, 1.999998), (1, 0)], {"battery": 1, "harvest": 1}))
    assert result.lifetime == pytest.approx(1e6, rel=1e-4)
    assert 1e6 < result.upper_bound < 1.1e6


def test_days_and_nights_too_many_to_list_give_a_true_bound_and_a_note():
    """By day a works, and by night b, for 2 in all. In one mix, a could take next to no part."""
    result = solved(network([(1e-7, 9), (1e-7, 0)], {"battery": 0, "capacity": 0, "harvest": 1}, {"battery": 1}))
    assert (result.status, result.lifetime <= 2 <= result.upper_bound) == ("stalled", True)
    assert "fewer, longer seasons" in result.notes[0]


def test_the_result_has_each_seasons_mix_and_the_lowest_charges():
    result = solved(WINTER)
    spent = {(slot.season, *slot.roles): slot.duration for slot in result.schedule if slot.duration > 1e-5}
    assert spent == pytest.approx({(0, "a"): 2, (1, "a"): 1, (1, "b"): 2}, abs=1e-5)
    assert result.lowest_charges == pytest.approx({"a": 0, "b": 0}, abs=1e-5)
    assert [entry.season for entry in result.season_prices][-1] == 1
    assert any("--cycle" in warning for warning in result.warnings)


def test_an_endless_schedule_says_what_is_repeated():
    result = solved(network([(1, 0), (1, 9)], {"battery": 0, "harvest": 1}, {"battery": 1}))
    assert not any("b" in slot.roles for slot in result.schedule if slot.season >= result.repeats_from)
    assert result.schedule[0].roles == {"b": 0}


def test_a_reserve_is_kept_where_it_is_free_and_missed_where_it_is_not():
    cells = {"battery": 1, "capacity": 1, "harvest": 0.3}, {"battery": 3, "capacity": 3, "harvest": 0.1}
    free = solved(network([(9, 99), (3, 0), (9, 99), (5, 0)], *cells), cycle=0.01)
    assert (free.lifetime, free.warnings) == (pytest.approx(25), [])
    tight = solved(network([(1, 0), (1, 2), (3, 0)], SOLAR))
    assert "very little charge in sensor a after 1." in tight.warnings[0]


def test_a_full_cell_dips_further():
    """In each cycle of 2, a sensor sleeps for 1 and works for 1. If it starts full and asleep, it loses 0.5 first."""

    def halves(instance, time_limit, seed):
        return [(4, {"a": 0}), (4, {"b": 0})]

    cell = {"battery": 1, "harvest": 0.5}
    free = colgen.solve(network([], cell, cell), method=halves, cycle=2)
    capped = colgen.solve(network([], cell, cell, capacity=1), method=halves, cycle=2)
    assert (free.cycle.dips, capped.cycle.dips) == ({"a": 0.5}, {"a": 0.5, "b": 0.5})


def test_a_warm_start_keeps_its_mixes():
    again = solved(WINTER, warm_start=solved(WINTER), time_limit=0)
    assert again.lifetime == pytest.approx(5, rel=1e-6)


def test_a_users_method_is_judged_by_the_seasons():
    def mixes(instance, time_limit, seed):
        return [colgen.Slot(2, {"a": 0}, season=0), colgen.Slot(2, {"b": 0}, season=1)]

    result = solved(WINTER, method=mixes)
    assert (result.status, result.lifetime, result.lowest_charges) == ("feasible", 4, {"b": 0, "a": 1})
    assert 0 < solved(WINTER, method="colgen.baselines:greedy_cover").lifetime < 5
    with pytest.raises(colgen.SolverError, match="'a' runs empty in the mix of season 0"):
        colgen.solve(WINTER, method=lambda *_: [(3.5, {"a": 0})])


def test_a_users_pricer_and_separator_take_part():
    class Singles:
        def price(self, problem, costs, deadline):
            return [[option] for option in range(len(costs)) if costs[option] < math.inf], None

    def without_b(roles):
        return [colgen.Rule(sensors=["b"], at_most=0)] if "b" in roles else []

    assert solved(WINTER, pricer=Singles).lifetime == pytest.approx(5, rel=1e-6)
    assert solved(WINTER, separator=without_b).lifetime == pytest.approx(3, rel=1e-6)


def test_explain_names_the_winter_and_what_a_cell_is_worth():
    instance = network([(2, 2), (5, 0)], SOLAR, SOLAR | {"battery": 2, "capacity": 2})
    explanation = colgen.explain(instance, solved(instance))
    assert explanation.limiting_seasons == (1, 1)
    assert explanation.prices == pytest.approx({"a": 1, "b": 1})
    assert explanation.harvest_prices == {"a": 0, "b": 0}
    assert "full cells lose 75% of the harvest" in str(explanation)
    with pytest.raises(InputError, match="does not belong"):
        colgen.explain(instance.replace(seasons=[(2, 2), (5, 0.1)]), solved(instance))


def test_explain_names_a_sensor_that_sleep_empties_in_the_dark():
    instance = network([(9, 0), (1, 99)], {"battery": 4, "harvest": 1, "sleep_power": 1}, {"battery": 1})
    result = solved(instance)
    assert result.lifetime == pytest.approx(4)
    assert "leaves out sensor a" in result.warnings[0]
    assert "The limit is the sleep power" in str(colgen.explain(instance, result))


def test_a_new_sensor_has_a_cell_like_the_others():
    instance = network([(2, 2), (5, 0)], SOLAR)
    proposal = colgen.propose_sensors(instance, solved(instance), 1)
    assert solved(proposal.applied_to(instance)).lifetime == pytest.approx(4, rel=1e-6)


def test_the_commands_solve_and_verify(tmp_path, capsys):
    path, saved = str(SEASONS / "seasons-2.json"), str(tmp_path / "result.json")
    assert main(["solve", path, "-o", saved]) == 0
    assert "mixes, which begin in seasons 0, " in capsys.readouterr().out
    assert main(["verify", path, saved, "--bound", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["bound_proved"]


@pytest.mark.parametrize(
    ("seasons", "cell", "keys", "message"),
    [
        ([(1, 1), (0, 2)], {}, {}, r"seasons\[1\]\[0\].*length must be positive"),
        ([(1, -1)], {}, {}, r"seasons\[0\]\[1\].*factor must not be negative"),
        ([(1, 1, 1)], {}, {}, r"must be \[length, factor\]"),
        ([], {"battery": 2, "capacity": 1}, {}, r"sensors\[0\].*more than its capacity: 2 > 1"),
        ([], {}, {"capacity": 0.5}, "more than its capacity: 1 > 0.5"),
        ([], {"mains": True, "capacity": 1}, {}, "on mains has no 'capacity'"),
    ],
)
def test_bad_keys_are_refused(seasons, cell, keys, message):
    with pytest.raises(InputError, match=message):
        network(seasons, cell, **keys)


def test_what_cannot_honour_seasons_says_so():
    with pytest.raises(InputError, match="harvest"):
        colgen.plan_periods(WINTER, periods=2, period_length=1, energy="none")
    with pytest.raises(InputError, match="share below 1 together with seasons"):
        colgen.solve(WINTER.replace(targets=[Target("t"), Target("u")], coverage=0.5, min_share=0.5))


def _slots(*mixes):
    return [colgen.Slot(duration, {name: 0}, season=season) for season, name, duration in mixes]


def _claim(schedule, **figures):
    lifetime = figures.pop("lifetime", sum(slot.duration for slot in schedule))
    status, gap = ("unbounded", 0.0) if lifetime == math.inf else ("feasible", 1.0)
    known = {"status": status, "lifetime": lifetime, "upper_bound": math.inf, "gap": gap, "seconds": 0.0}
    return colgen.Result(schedule=schedule, **known | figures)


@pytest.mark.parametrize(
    ("claim", "fault"),
    [
        (_claim(_slots((0, "a", 2), (1, "a", 1.1))), "'a' runs empty in the mix of season 1"),  # but for its ceiling
        (_claim(_slots((0, "a", 3), (1, "b", 1))), "lasts 3, but the next one begins after 2"),
        (_claim(_slots((1, "a", 1))), "must begin in season 0"),
        (_claim(_slots((0, "a", 2), (1, "b", 1), (0, "a", 2))), "comes after"),
        (_claim(_slots((0, "a", 2), (-1, "a", 2))), "whole number"),
        (_claim(_slots((0, "a", 2)), lowest_charges={"a": 1, "b": 3}), "does not give those of 'b'"),
        (_claim(_slots((0, "a", 2)), repeats_from=0), "not repeated"),
        (_claim(_slots((0, "a", 2)), lifetime=math.inf), "runs empty"),
        (_claim(_slots((0, "a", 2)), lifetime=math.inf, repeats_from=0), "whole number of passes"),
        (_claim(_slots((0, "a", 2), (1, "b", 5)), lifetime=math.inf), "repeats_from must be"),
        (_claim(_slots((0, "a", math.inf))), "on mains alone"),
        (_claim(_slots((0, "a", 1e300))), "beyond what can be checked"),
    ],
)
def test_a_false_schedule_is_found(claim, fault):
    assert fault in " ".join(colgen.verify(WINTER, claim).faults)


def test_a_repeat_that_loses_charge_is_found():
    instance = network([(1, 1.9), (1, 0)], {"battery": 100, "harvest": 1})
    claim = _claim(_slots((0, "a", 2)), lifetime=math.inf, repeats_from=0)
    assert colgen.verify(instance, claim).faults == ["sensor 'a' loses 0.1 in each repeat of an unbounded schedule"]
    assert "has none" in colgen.verify(instance.replace(seasons=[]), claim).faults[0]


def _proves(instance, bound, *entries):
    prices = [colgen.SeasonPrices(*entry) for entry in entries]
    return colgen.verify(instance, _claim([], upper_bound=bound, season_prices=prices), bound=True).bound_proved


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_only_true_prices_prove_a_bound(scale):
    both, half = {"a": scale, "b": scale}, {"a": scale / 2, "b": scale / 2}
    assert _proves(WINTER, 5, (1, both, scale))
    assert _proves(WINTER, 9, (1, both, scale))  # though the next summer would make up for it
    assert not _proves(WINTER, 4.99, (1, both, scale))
    assert not _proves(WINTER, 4.99, (1, both, 1e308))  # a cost is a claim too
    assert not _proves(WINTER, 4.99, (1, both, 5e-324))
    assert not _proves(WINTER, 4.99, (0, half, scale), (1, both, scale))
    assert not _proves(WINTER, 5, (1, {"a": scale}, scale))
    assert not _proves(WINTER, 5, (1, both, scale), (0, both, scale))
    assert not _proves(WINTER, 5, (2, both, scale))
    assert not _proves(WINTER.replace(sensors=[replace(s, capacity=None) for s in WINTER.sensors]), 5, (1, both, scale))


def test_a_sensor_that_is_barely_below_zero_cannot_offset_the_others():
    instance = network([(9, 0), (1, 1e6)], {"battery": 1, "harvest": 1, "sleep_power": 1}, {"battery": 5})
    assert not _proves(instance, (1 + 5e-7) / (1 + 1e-6), (0, {"a": 1e9, "b": 1}, 1))


@pytest.mark.parametrize("bound", [0, 1e-150, 1 / (1 + 1e-6), 1, 1.5])
def test_a_winter_that_is_just_survived_proves_nothing(bound):
    assert not _proves(network([(1, 0), (1, 2), (3, 0)], SOLAR), bound, (0, {"a": 1}, 1))
