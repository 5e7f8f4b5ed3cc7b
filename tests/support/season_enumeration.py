"""Tiny networks with seasons, and an LP over all their configurations with a charge for every sensor and season."""

import itertools
import math
import random

import numpy as np
from msgspec.structs import replace
from scipy import sparse
from scipy.optimize import linprog

from colgen import Instance, Role, Sensor, Target
from tests.support.energy_enumeration import TIGHT, Enumeration, per_power
from tests.support.energy_networks import energy_instance, lossy_instance
from tests.support.enumeration import battery_of, setting_of
from tests.support.rule_enumeration import RuleEnumeration
from tests.support.rule_networks import KEYS, solvable_instance


def solar_instance(seed):
    """Small solar cells beside large batteries, in a network with many covers. Most such need several mixes."""
    draw, targets = random.Random(seed), ["t", "u", "v"]
    pick = draw.choice

    def sensor(number):
        roles = [
            Role(covers=draw.sample(targets, size), power=pick([0.4, 0.5, draw.uniform(0.2, 0.6)]) * size)
            for size in (1, 2)
        ]
        if number % 3 == 0:
            return Sensor(f"s{number}", battery=pick([2, 3, draw.uniform(1, 4)]), roles=roles)
        capacity = pick([0, 0.25, 0.5, 1, draw.uniform(0.1, 1)])
        cell = {
            "capacity": capacity,
            "battery": capacity * pick([1, 1, 0.5]),
            "harvest": pick([0.25, draw.uniform(0.1, 0.5)]),
        }
        return Sensor(f"s{number}", roles=roles, **cell)

    factors = draw.sample([pick([2, 3]), pick([0, 0.2]), 1, draw.uniform(0, 2)][: (count := pick([2, 3, 4]))], count)
    return Instance(
        sensors=list(map(sensor, range(6))),
        targets=list(map(Target, targets)),
        sleep_power=pick([0, 0, 0.02, 0.1]),
        seasons=[(pick([0.25, 0.5, 1, draw.uniform(0.1, 2)]), factor) for factor in factors],
    )


def seasonal_instance(seed):
    """Of any kind. A battery lasts a few seasons, and round numbers are common, so that winters are just survived."""
    draw = random.Random(seed)
    keys = [key for key in KEYS if key != "min_share"]
    kinds = (
        energy_instance,
        energy_instance,
        lossy_instance,
        lambda n: solvable_instance(n, keys=tuple(draw.sample(keys, 2))),
    )
    instance, pick = kinds[seed % 4](seed), draw.choice
    power = max(role.power for sensor in instance.sensors for role in instance.roles_of(sensor))
    batteries = [b for sensor in instance.sensors if 0 < (b := battery_of(instance, sensor)) < math.inf]
    lasts = max(batteries, default=1.0) / (power * per_power(instance.units)) * pick([0.1, 0.5, 0.5, 1])
    sun = pick([0, 0.1] if seed % 8 < 4 else [0.1, 0.25, 0.5, 1])

    def changed(sensor):
        if sensor.mains:
            return sensor
        battery = battery_of(instance, sensor)
        if seed % 8 < 4 and draw.random() < 0.5:  # it works in the sun, and leaves the dark to the others
            return replace(sensor, battery=0.1 * battery, capacity=0.1 * battery, harvest=power * pick([0.25, 0.5]))
        capacity = pick([None, battery, battery, battery, 1.5 * battery or 0.1 * max(batteries, default=1.0)])
        return replace(sensor, capacity=capacity, harvest=power * sun * pick([0, 0.5, 1, 1, draw.uniform(0, 2)]))

    factors = draw.sample([0, 0, 0.5, 1, 2, 3, draw.uniform(0, 3)], pick([1, 2, 2, 3, 4]))
    seasons = [(lasts * pick([0.5, 1, 1, 2, draw.uniform(0.2, 2)]), factor) for factor in factors]
    return instance.replace(sensors=list(map(changed, instance.sensors)), seasons=seasons)


class SeasonEnumeration:
    def __init__(self, instance):
        self.instance, self.listed = instance, (RuleEnumeration if instance.rule_keys() else Enumeration)(instance)
        self.sleep = np.array(list(self.listed.sleep.values()))
        self.harvest, self.battery = self.listed.net + self.sleep, self.listed.battery
        capacities = [None if s.mains else setting_of(instance, s, "capacity") for s in instance.sensors]
        self.capacity = np.array([math.inf if each is None else each for each in capacities])

    def seasons_until(self, time):
        """Their lengths and factors. The last is cut short."""
        for length, factor in itertools.cycle(self.instance.seasons):
            yield min(length, time), factor
            if (time := time - length) <= 0:
                return

    def living(self, time):
        charge, living = self.battery, np.ones(len(self.battery), bool)
        for length, factor in self.seasons_until(time):
            charge = np.minimum(charge + (self.harvest * factor - self.sleep) * length, self.capacity)
            living &= charge >= -1e-12 * self.sleep * time
        return living

    def served(self, time):
        """The largest share of every season, up to 1, in which a configuration can run; 1 if the network lasts."""
        listed, living, seasons = self.listed, self.living(time), list(self.seasons_until(time))
        limited, usable = living & (self.battery < math.inf), ~listed.awake[:, ~living].any(axis=1)
        count, sensors = len(seasons), int(limited.sum())
        lengths, factors = np.array(seasons).T
        unit = np.maximum(self.battery, self.harvest * time)[limited]
        unit[unit == 0] = listed.drain.max(initial=0) * time or 1.0
        # The variables are each season's shares and flows, then each season's charges, then the share that is served.
        spending = sparse.kron(sparse.diags(lengths), listed.drain[usable][:, limited].T / unit[:, None])
        carrying = sparse.kron(sparse.eye(count) - sparse.eye(count, k=-1), sparse.eye(sensors))
        income = lengths[:, None] * (np.outer(factors, self.harvest) - self.sleep)[:, limited]
        income[0] += self.battery[limited]
        balance = sparse.kron(sparse.eye(count), listed.balance[:, np.flatnonzero(usable)])
        whole = np.tile(-np.eye(listed.balance.shape[0], 1), (count, 1))
        bounds = [(0, None)] * balance.shape[1] + [(0, top) for top in self.capacity[limited] / unit] * count + [(0, 1)]
        found = linprog(
            np.append(np.zeros(len(bounds) - 1), -1),
            sparse.hstack([spending, carrying, sparse.csr_array((count * sensors, 1))]),
            (income / unit).ravel(),
            sparse.hstack([balance, sparse.csr_array((len(whole), count * sensors)), whole]),
            np.zeros(len(whole)),
            bounds,
            options=TIGHT,
        )
        assert found.status == 0, found.message
        return -found.fun
