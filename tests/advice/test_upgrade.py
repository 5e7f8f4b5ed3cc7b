"""Purchases that can be worked out by hand, their stops, and forgeries of them."""

import csv
import functools
import json
import math
import threading
from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from colgen import Area, Instance, Offer, Role, Sensor, Sink, Site, Target, Traffic
from colgen.advice.upgrade import supply, testbed, trials
from colgen.cli.main import main
from colgen.documents.purchase import Cut
from colgen.lifetime import checkpoints

SHOPS = Path(__file__).parents[2] / "instances" / "purchases"
ROLES = [Role(range=5, power=1)]
# The far sensor alone senses the target, and reports through the near one.
CHAIN = Instance(
    roles=ROLES,
    radio_range=10,
    sinks=[Sink("b", 0, 0)],
    sensors=[Sensor("near", 9, 0), Sensor("far", 18, 0)],
    targets=[Target("t", 20, 0)],
)
CELL = Offer(name="cell", price=2, battery=1)


def upgraded(instance, goal, *offers, **settings):
    purchase = colgen.upgrade(instance, goal=goal, offers=offers, threads=1, **settings)
    assert colgen.verify_purchase(instance, purchase, bound=True).faults == []
    return purchase


def ids(purchase):
    return sorted(item.id for item in purchase.bought)


@functools.cache
def shopped(number):
    row = list(csv.DictReader((SHOPS / "prices.csv").read_text().splitlines()))[number]
    instance, question = colgen.read(SHOPS / row["file"]), {"goal": row["goal"], "survive": row["survive"] or None}
    return instance, colgen.upgrade(instance, offers=SHOPS / row["offers"], **question), float(row["least price"])


@pytest.mark.parametrize("number", range(3))
def test_the_prices_computed_elsewhere(number):
    instance, purchase, least = shopped(number)
    assert (purchase.status, purchase.price, purchase.lower_bound) == ("optimal", least, least)
    assert colgen.verify_purchase(instance, purchase, bound=True).bound_proved


@pytest.mark.parametrize(("goal", "price"), [(1, 0), (1.0000007, 4), (2, 4), (2.0000014, None)])
def test_a_goal_that_is_just_met_or_just_missed(goal, price):
    purchase = upgraded(CHAIN, goal, CELL)
    assert (purchase.price, purchase.status) == (price, "infeasible" if price is None else "optimal")
    assert purchase.lifetime == pytest.approx(1 if price == 0 else 2)


def test_a_sensor_that_sleep_empties_needs_both_a_cell_and_a_panel():
    """Until 10 it needs 10. With one of the two it has 5.5, which even sleep would use up."""
    sleepy = CHAIN.replace(sleep_power=0.6, sensors=[Sensor("near", 9, 0, mains=True), Sensor("far", 18, 0)])
    purchase = upgraded(sleepy, 10, Offer(price=2, battery=4.5), Offer(price=3, harvest=0.45))
    assert (purchase.price, ids(purchase)) == (5, ["far", "far"])


def test_a_sensor_that_sleep_empties_may_be_lost_too():
    sensors = [Sensor("a", 9, 0), Sensor("c", 9, 1), Sensor("weak", 9, 2, sleep_power=0.9)]
    offers = [Offer(price=price, battery=size, sensors=["a", "c"]) for price, size in ((2, 1), (2, 1), (3, 2))]
    network = CHAIN.replace(sensors=sensors, targets=[Target("t", 10, 0)])
    assert upgraded(network, 3, *offers, survive="sensor").price == 6


def test_a_relay_cannot_stand_in_for_the_last_source():
    roles, relay = [Role(range=0, power=0, rate=1)], Sensor("relay", 5, 0, roles=[Role(range=0, power=0.1)])
    network = CHAIN.replace(always_on=True, targets=(), roles=roles, sensors=CHAIN.sensors[:1], traffic=Traffic(send=1))
    offers = Offer(price=1, sensor=relay), Offer(price=3, sensor=Sensor("source", 5, 1))
    assert ids(upgraded(network, 1, *offers, survive="sensor")) == ["source"]
    assert upgraded(network, 1, offers[0], survive="sensor").status == "infeasible"


def test_offers_may_be_parsed_json_which_stays_as_it_was():
    network = CHAIN.replace(sensors=[Sensor("1", 9, 0), Sensor("2", 18, 0)])
    offers = [{"price": 1, "battery": 1, "sensors": [2]}]
    for given, price in ((offers, None), ({"offers": offers}, None), ([*offers, CELL], 3)):
        assert colgen.upgrade(network, goal=2, offers=given).price == price
    assert offers[0]["sensors"] == [2]
    with pytest.raises(colgen.InputError, match=r"offers\[1\].*prize"):
        colgen.upgrade(network, goal=2, offers=[CELL, {"prize": 1}])


def test_numbers_beyond_the_limits_are_refused_at_once():
    with pytest.raises(colgen.InputError, match="with all that is offered"):
        upgraded(CHAIN, 1, Offer(price=1, battery=1e15))
    with pytest.raises(colgen.InputError, match="goal: with these seasons it must be at most 1e"):
        upgraded(CHAIN.replace(harvest=1, seasons=[(1e-5, 2), (1e-5, 0)]), 1e15, CELL)


def test_a_gateway_or_a_relay_on_mains_spares_a_cell():
    gateway, mast = Offer(price=1.5, sink=Sink("g", 25, 0)), Offer(price=1.2, sensor=Sensor("m", 9, 1, mains=True))
    assert ids(upgraded(CHAIN, 2, CELL, gateway)) == ["far", "g"]
    assert ids(upgraded(CHAIN, 2, CELL, gateway, mast)) == ["far", "m"]
    assert ids(upgraded(CHAIN, 2, CELL, gateway, mast, survive="sink")) == ["far", "g", "m"]
    assert upgraded(CHAIN, 1, CELL, mast, survive="sink").lifetime == 0


def test_a_sensor_that_must_be_on_can_do_harm():
    """Each new source sends through the one sensor at the sink, which then lasts half as long."""
    roles, source = [Role(range=0, power=0, rate=1)], Sensor("new", 18, 0, battery=9)
    network = CHAIN.replace(always_on=True, targets=(), roles=roles, sensors=CHAIN.sensors[:1], traffic=Traffic(send=1))
    offers = Offer(price=0, sensor=source), replace(CELL, sensors=["near"])
    assert ids(upgraded(network, 2, *offers)) == ["near"]
    beyond = upgraded(network, 3, *offers)
    assert (beyond.lifetime, [item.id for item in beyond.longest]) == (pytest.approx(2), ["near"])


def test_a_winter_needs_a_cell_whatever_the_panel():
    sensor = Sensor("far", 18, 0, battery=1, capacity=1, harvest=3)
    network = CHAIN.replace(sinks=(), sensors=[sensor], seasons=[(1, 1), (2, 0)])
    assert [item.kind for item in upgraded(network, 7, CELL, Offer(price=1, harvest=9)).bought] == ["cell"]


def test_a_network_from_nothing_gets_a_sink_and_keeps_its_area():
    """The far candidate would turn the plane in which the area's points are laid out."""
    site = Site(
        roles=[Role(range=30, power=1)], radio_range=30, area=Area(rectangle=(7, 60, 7.0003, 60.0002), spacing=9)
    )
    sensors = Sensor("a", lat=60.0001, lon=7.00015), Sensor("z", lat=60.1, lon=7.5)
    offers = [*(Offer(price=5, sensor=each) for each in sensors), Offer(price=7, sink=Sink("g", lat=60, lon=7))]
    purchase = upgraded(site, 1.5, CELL, *offers)
    assert (purchase.price, ids(purchase)) == (14, ["a", "a", "g"])
    with_all = purchase.instance.replace(sensors=sensors)
    assert with_all.arrays.target_xyz.tolist() == purchase.instance.arrays.target_xyz.tolist()


def test_the_curve_has_the_price_of_other_goals():
    curve = upgraded(CHAIN, 2.5, CELL, Offer(price=3, battery=1), steps=3).curve
    assert [(step.goal, step.price, step.lower_bound) for step in curve] == [
        (1.625, 4, 4),
        (2.25, 10, 10),
        (2.5, 10, 10),
        (2.875, 10, 10),
    ]


def test_a_trial_that_stays_open_proves_nothing(monkeypatch):
    """The cheapest choice is never judged, so the bound must stay at its price."""
    judge = trials.Trials.judge

    def never_two_cells(self, supplies, choice, *others, **keys):
        is_open = supplies.catalogue.price_of(choice) == 4
        undecided = trials.Verdict({}, {None: testbed.Outcome(0.5, 2.0)})
        return undecided if is_open else judge(self, supplies, choice, *others, **keys)

    monkeypatch.setattr(supply.Supply, "trimmed", lambda self, choice, *_: choice)
    monkeypatch.setattr(trials.Trials, "judge", never_two_cells)
    purchase = upgraded(CHAIN, 1.9, CELL, Offer(price=3, battery=2), Offer(price=5, battery=1))
    assert (purchase.status, purchase.lower_bound) == ("stalled", 4) and purchase.price > 4


def test_ctrl_c_keeps_the_best_purchase_and_a_checkpoint_has_it_too(monkeypatch):
    instance, _, least = shopped(2)
    monkeypatch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0.001)
    saved, was_saved = [], threading.Event()

    def save(purchase):
        saved.append(purchase)
        was_saved.set()

    def stop(standing):
        if standing.price is not None and was_saved.wait(60):
            raise KeyboardInterrupt

    question = {"goal": 3.75, "offers": SHOPS / "shop-3-offers.json", "survive": "sensor"}
    purchase = colgen.upgrade(instance, **question, progress=stop, checkpoint=save)
    for each in (saved[0], purchase):
        assert each.status == "interrupted" and each.lower_bound < least <= each.price
        assert colgen.verify_purchase(instance, each, bound=True).faults == []


def test_no_time_gives_no_purchase():
    purchase = upgraded(CHAIN, 2, CELL, time_limit=0)
    assert (purchase.status, purchase.price, purchase.lower_bound) == ("time_limit", None, 0)


def cheaper(items):
    price = sum(item.price for item in items)
    return {"bought": items, "price": price, "lower_bound": price}


FORGERIES = {
    "spends": lambda p: cheaper([item for item in p.bought if item.kind != "cell"]),
    "is not what offers": lambda p: cheaper([replace(item, price=1.0) for item in p.bought]),
    "more than once": lambda p: cheaper(p.bought + p.bought[:1]),
    "not on offer": lambda p: {"bought": [replace(p.bought[0], id="s5"), *p.bought[1:]]},
    "the items cost": lambda p: {"price": 40.0, "lower_bound": 40.0},
    "which is less than": lambda p: {"goal": 4.0},
    "the time unit": lambda p: {"time_unit": "y"},
    "cannot have the status": lambda p: {"status": "unbounded"},
    "no schedule without": lambda p: {"backups": p.backups[1:]},
    "the schedule wakes": lambda p: {"backups": [replace(each, result=p.result) for each in p.backups]},
    "do not prove the lower bound": lambda p: {"cuts": []},
    "is false": lambda p: {"cuts": [replace(c, prices={s: w * 0.99 for s, w in c.prices.items()}) for c in p.cuts]},
    "need not be survived": lambda p: {"survive": None},
    "cuts[0] is false": lambda p: {
        "cuts": [Cut({})],
        **{
            "status": "infeasible",
            "price": None,
            "lower_bound": math.inf,
            "bought": [],
            "lifetime": 0.0,
            "result": None,
        },
    },
}


@pytest.mark.parametrize("fault", FORGERIES)
def test_a_forgery_is_found(fault):
    instance, purchase, _ = shopped(2)
    report = colgen.verify_purchase(instance, replace(purchase, **FORGERIES[fault](purchase)), bound=True)
    assert any(fault in each for each in report.faults), report.faults


def test_prices_that_are_a_hair_too_low_do_not_refute_a_goal_that_is_just_met():
    beyond = upgraded(CHAIN, 2.0000014, CELL)
    cuts = [replace(cut, prices={name: w * (1 - 9e-7) for name, w in cut.prices.items()}) for cut in beyond.cuts]
    forged = replace(beyond, goal=2.0, cuts=cuts, lifetime=0.0, result=None)
    assert "is false" in colgen.verify_purchase(CHAIN, forged).faults[0]


def test_the_command_saves_what_the_others_take(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("targets.csv").write_text("id,x,y\nt,20,0\n")
    Path("prices.csv").write_text("item,price,battery,x,y\nmote,$5,1 Ah,9,0\nmote,$5,1 Ah,18,0\ncell,$2,500 mAh,,\n")
    network = "--targets targets.csv --sink 0,0 --ranges 5 --powers 1mA --units mAh --radio-range 10"
    line = f"upgrade {network} --offers prices.csv --save-instance new.json -o bought.json --json --goal"
    assert main(f"{line} 60d".split()) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [printed[key] for key in ("status", "price", "lower_bound", "lifetime")] == ["optimal", 14, 14, 1500]
    assert colgen.read("new.json").arrays.battery.tolist() == [1500, 1500]
    for file in ("targets.csv", "new.json"):
        assert main(f"verify {file} bought.json --bound".split()) == main(f"tidy {file} bought.json".split()) == 0
    assert main(["plot", "new.json", "bought.json", "-o", "price.svg"]) == 0
    assert "Price $14 to reach 60 days" in Path("price.svg").read_text()
    assert main(f"{line} 70d".split()) == 3
    assert colgen.read_purchase("bought.json").lifetime == 1500
