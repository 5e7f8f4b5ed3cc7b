"""The lifetime of a tiny network with units, sleep, harvest, traffic and clusters, from one LP over all configurations.

Each configuration, with each set of heads, has a share of the time. Those with the same awake sensors and heads share
their flows, which is exact since a flow may split. No shortest path, price or trial lifetime is involved.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from tests.support.enumeration import attempts, battery_of, configurations, links_of, setting_of
from tests.support.geometry import distance

# In joules or coulombs, and in watts or amperes.
STORED = {"J": 1, "kJ": 1e3, "Wh": 3600, "mWh": 3.6, "C": 1, "Ah": 3600, "mAh": 3.6}
DRAWN = {"W": 1, "mW": 1e-3, "uW": 1e-6, "A": 1, "mA": 1e-3, "uA": 1e-6}
TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def per_power(units):
    """What one unit of power takes from a battery in one unit of time."""
    if units is None or units.battery is None:
        return 1.0
    volts = units.voltage or 1
    joules = STORED[units.battery] * (volts if units.battery in ("C", "Ah", "mAh") else 1)
    watts = DRAWN[units.power] * (volts if "A" in units.power else 1)
    return watts * (3600 if "h" in units.battery else 1) / joules


class Enumeration:
    """A variable is a share of the time or a mean flow, and `drain` has what it takes from each sensor above sleep."""

    def __init__(self, instance):
        self.instance, self.unit = instance, per_power(instance.units)
        self.sensors = {sensor.id: sensor for sensor in instance.sensors}
        self.battery = np.array([battery_of(instance, sensor) for sensor in instance.sensors], float)
        self.sleep = {name: self._power(name, "sleep_power") * (not instance.always_on) for name in self.sensors}
        self.net = np.array([self._power(name, "harvest") - self.sleep[name] for name in self.sensors])
        self._variables, by_awake = [], defaultdict(list)
        for picked, sinks in self._configurations():
            by_awake[tuple(picked), sinks].append(picked)
        self._links = links_of(instance) if instance.traffic else set()
        self._bits = max(role.rate for s in instance.sensors for role in s.roles or instance.roles) or 1.0
        for (awake, sinks), alike in by_awake.items():
            for heads, links in self._ways(awake, sinks):
                self._add(awake, sinks, heads, links, alike)
        rows = {"time": 0}
        entries = [
            (rows.setdefault(row, len(rows)), column, value)
            for column, (_, _, terms, _) in enumerate(self._variables)
            for row, value in terms.items()
        ]
        row_of, column_of, values = ([entry[part] for entry in entries] for part in range(3))
        self.balance = csr_array((values, (row_of, column_of)), shape=(len(rows), len(self._variables) + 1))
        shape = -1, len(self.sensors)
        self.awake = np.array([[name in v[0] for name in self.sensors] for v in self._variables], bool).reshape(shape)
        self.drain = np.array([[v[1].get(name, 0.0) for name in self.sensors] for v in self._variables]).reshape(shape)

    def _configurations(self):
        """Each with the sinks that it may use."""
        return [(picked, tuple(sink.id for sink in self.instance.sinks)) for picked in configurations(self.instance)]

    def _power(self, name, key):
        return setting_of(self.instance, self.sensors[name], key) * self.unit

    def _ways(self, awake, sinks):
        """Each valid set of heads, with the links that may then carry bits."""
        traffic = self.instance.traffic
        links = sorted((a, b) for a, b in self._links if a != b and a in awake and b in (*awake, *sinks))
        if traffic is None or traffic.clusters is None:
            yield (), links
            return
        for size in range(len(awake) + 1):
            for heads in itertools.combinations(awake, size):
                allowed = [(a, b) for a, b in links if b in sinks or (b in heads and a not in heads)]
                if {a for a, _ in allowed} == set(awake):
                    yield heads, allowed

    def _add(self, awake, sinks, heads, links, alike):
        traffic, nodes = self.instance.traffic, self.sensors | {sink.id: sink for sink in self.instance.sinks}
        group = awake, sinks, heads
        for picked in alike:
            drain, terms = {}, {"time": 1.0}
            for name, choice in picked.items():
                rate = (self.sensors[name].roles or self.instance.roles)[choice.role].rate if traffic else 0.0
                drain[name], terms[group, name] = choice.power * self.unit - self.sleep[name], rate / self._bits
                if name in heads:
                    drain[name] += traffic.clusters.head_power * self.unit + traffic.clusters.aggregate * rate
            self._variables.append((awake, drain, terms, picked))
        for a, b in links:
            send = traffic.send + max((c * distance(nodes[a], nodes[b]) ** e for c, e in traffic.amplifier), default=0)
            times = attempts(self.instance, a, b)
            drain, terms = {a: send * times * self._bits}, {(group, a): -1.0}
            if b in heads:
                drain[b] = (traffic.receive * times + traffic.clusters.aggregate) * self._bits
            elif b in awake:
                drain[b], terms[group, b] = traffic.receive * times * self._bits, 1.0
            self._variables.append((awake, drain, terms, None))

    def _least(self, cost, living, rows=None, sides=None):
        """The last variable is the inverse of the lifetime."""
        bounds = [(0, None if usable else 0) for usable in ~self.awake[:, ~living].any(axis=1)] + [(0, None)]
        found = linprog(cost, rows, sides, self.balance, np.eye(self.balance.shape[0], 1), bounds, options=TIGHT)
        assert found.status in (0, 2), found.message
        return found.fun if found.status == 0 else math.inf

    def lifetime(self):
        """The best over each number of sensors left out, in the order in which sleep alone empties them."""
        with np.errstate(divide="ignore", invalid="ignore"):
            empty_at = np.where(self.net < 0, self.battery / -self.net, math.inf)
        power = self.drain.max(initial=0) or np.abs(self.net).max() or 1.0
        charge, best = self.battery[self.battery < math.inf].max(initial=0) or 1.0, math.inf
        for time in {*empty_at.tolist(), math.inf}:
            limited = (empty_at >= time) & (self.battery < math.inf)
            rows = np.column_stack([self.drain.T[limited] / power, -self.battery[limited] / charge])
            cost = np.append(np.zeros(len(self.drain)), 1)
            best = min(best, self._least(cost, empty_at >= time, rows, self.net[limited] / power))
        return charge / power / best if best > 1e-11 else math.inf

    def cheapest(self, prices, living):
        """The least cost of a configuration of the living, with its flows and heads; infinite if there is none."""
        cost = np.append(self.drain @ prices, 0)
        scale = cost.max() or 1.0
        return self._least(cost / scale, living) * scale
