"""The master model of a lifetime. Over a time T, a sensor may drain its budget, `battery + net_harvest * T`.

Drains count above sleep, so the net harvest is the harvest less the sleep power. A budget for each unit of time falls
as T grows, so a lifetime that is out of reach refutes all longer ones. A sensor whose budget is negative is left out.
"""

import math

import numpy as np

from colgen.engine.loop import CUTOFF
from colgen.engine.master import MasterRows, Variables
from colgen.engine.schedule import Schedule, worth
from pricing.columns import Columns
from pricing.support.sparse import INDEX, Lists

ROUNDING = 1e-10  # the share by which a mean drain may exceed the harvest that it lives on
LEAST_BUDGET = 1e-13  # as a share of a sensor's size, for the searches, which divide by it
FINEST_CUTOFF = 1 - 2e-10
HARVEST_IN_LOAD = 0.5  # a battery that holds less than this share of a lifetime's harvest counts as holding so much


def per_battery(battery: np.ndarray, time: float) -> np.ndarray:
    """Turns a drain into the share of its battery that it takes in this time."""
    return np.divide(time, battery, out=np.zeros(len(battery)), where=battery > 0)


class Budgets:
    def __init__(self, battery: np.ndarray, net_harvest: np.ndarray | None = None) -> None:
        """A battery is infinite on mains."""
        self.steady = net_harvest is None or not np.count_nonzero(net_harvest)  # the batteries alone say everything
        self.battery, self._all_charged = battery, np.count_nonzero(battery) == len(battery)
        self.net_harvest = np.zeros(len(battery)) if net_harvest is None else net_harvest

    def of(self, sensors: np.ndarray) -> "Budgets":
        return Budgets(self.battery[sensors], self.net_harvest[sensors])

    def unlimited_where(self, sensors: np.ndarray) -> "Budgets":
        return Budgets(np.where(sensors, math.inf, self.battery), np.where(sensors, 0.0, self.net_harvest))

    def emptied_at(self) -> np.ndarray:
        """By sensor: when sleep alone empties it, or infinity."""
        losing = self.net_harvest < 0
        return np.divide(self.battery, -self.net_harvest, out=np.full(len(losing), math.inf), where=losing)

    def over(self, lifetime: float) -> np.ndarray:
        """Negative for a sensor that is left out. For an endless lifetime or an instant, those of one unit of time."""
        if 0 < lifetime < math.inf:
            return self.battery + self.net_harvest * lifetime
        return np.where(self.battery == math.inf if lifetime else self.battery > 0, math.inf, self.net_harvest)

    def size(self, time: float) -> np.ndarray:
        """All that each sensor has in this time. One that has nothing counts as the smallest of the others."""
        size = self.battery if self.steady else self.battery + np.maximum(self.net_harvest, 0) * time
        if size.all():
            return size
        least = size[size > 0].min(initial=math.inf)
        return np.where(size > 0, size, least if least < math.inf else time)

    def charge(self, time: float) -> np.ndarray:
        """The budgets as batteries, for the searches that take fixed ones. All are positive."""
        if self.steady:
            return self.battery if self._all_charged else np.maximum(self.battery, LEAST_BUDGET * self.size(time))
        return np.maximum(self.over(time), LEAST_BUDGET * self.size(time))

    def loads(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """A sensor's load is the first of these times its mean drain, plus the second: one over how long it lasts.

        For a sensor that lives mostly on its harvest, that is exact only where it lasts just this time.
        """
        held = np.maximum(self.battery, HARVEST_IN_LOAD * self.net_harvest * time)
        scale = 1 / np.where(held > 0, held, self.size(time))
        padding = np.divide(self.battery, held, out=np.ones(len(held)), where=held > self.battery)
        return scale, (1 - padding) / time - self.net_harvest * scale

    def lifetime_of(self, schedule: Schedule) -> float:
        """How long the slots can run, each keeping its share of the time."""
        total = schedule.durations.sum()
        mean = schedule.spending(len(self.battery)) / total
        awake = np.bincount(schedule.columns.batteries.items, minlength=len(mean)) > 0
        excess, rounding = mean - self.net_harvest, ROUNDING * np.maximum(self.net_harvest, 0)
        falling = awake & (excess > rounding)
        lasts = self.battery[falling] / excess[falling]
        # Beside a harvest, a battery that is all but empty would turn a rounding error into a shorter lifetime.
        fits = (excess - rounding)[falling] * total <= self.battery[falling]
        return float(np.where(fits, np.maximum(lasts, total), lasts).min(initial=math.inf))

    def fitted(self, schedule: Schedule) -> tuple[Schedule, float]:
        """The schedule within the budgets, and its lifetime. An endless one is one slot on mains, or one to repeat."""
        if not (total := np.add.reduce(schedule.durations)) > 0:
            return schedule, 0.0
        drain, has_mains = schedule.columns.drain, np.count_nonzero(self.battery == math.inf)
        if self.steady and not has_mains and np.count_nonzero(drain) == len(drain):
            schedule = schedule.within(self.battery)
            return schedule, math.fsum(schedule.durations.tolist())
        choices = [schedule.within(np.full(len(self.battery), math.inf)), schedule.within(self.over(total).clip(0))]
        lifetimes = [self.lifetime_of(each) if each.durations.sum() > 0 else 0.0 for each in choices]
        (columns, durations), lifetime = choices[int(np.argmax(lifetimes))], max(lifetimes)
        if lifetime < math.inf:
            return Schedule(columns, durations * (lifetime / durations.sum())).within(math.inf + self.battery), lifetime
        limited = np.append(0, np.cumsum(self.battery[columns.batteries.items] < math.inf))[columns.batteries.start]
        if len(on_mains := np.flatnonzero(np.diff(limited) == 0)):
            return Schedule(columns.select(on_mains[:1]), np.array([math.inf])), lifetime
        return Schedule(columns, durations / durations.sum()), lifetime

    def bound(self, prices: np.ndarray) -> float:
        """The longest lifetime whose budgets are worth as much as it costs, if every column costs at least 1.

        Their worth is convex in the lifetime, so Newton's method finds it from below in a few steps.
        """
        if self.steady:
            return worth(self.battery, prices)
        priced, lifetime = np.flatnonzero(prices), 0.0
        battery, net, prices = self.battery[priced], self.net_harvest[priced], prices[priced]
        while True:
            living = (net >= 0) | (battery + net * lifetime * (1 + ROUNDING) > 0)  # just beyond it
            slope = 1 - prices[living] @ net[living]
            root = float(prices[living] @ battery[living] / slope) if slope > ROUNDING else math.inf
            if not lifetime < root < math.inf:
                return max(root, lifetime)
            lifetime = root

    def cutoff(self, prices: np.ndarray) -> float:
        """Exact pricing looks for columns that cost less. Harvest magnifies a gap, and so calls for a finer one."""
        if self.steady:
            return CUTOFF
        return float(np.clip(1 - (1 - CUTOFF) * (1 - prices @ self.net_harvest), CUTOFF, FINEST_CUTOFF))

    def rows(self, time: float) -> MasterRows:
        """One for each sensor. Unless steady, the lifetime is a variable, which a last row holds to the durations."""
        if self.steady:
            return MasterRows(self.battery, self.size(time))
        rows = np.append(np.flatnonzero(self.net_harvest), len(self.battery)).astype(INDEX)
        lifetime = Variables(Lists(np.array([0, len(rows)]), rows), np.append(-self.net_harvest, 1)[rows], np.ones(1))
        return MasterRows(np.append(self.battery, 0), np.append(self.size(time), time), None, lifetime)

    def variables(self, columns: Columns) -> Variables:
        if self.steady:
            return Variables(columns.batteries, columns.drain, np.ones(columns.size))
        start, sensors = columns.batteries
        rows = Lists(start + np.arange(len(start)), np.insert(sensors, start[1:], len(self.battery)))
        return Variables(rows, np.insert(columns.drain, start[1:], -1.0), np.zeros(columns.size))

    def prices(self, duals: np.ndarray) -> np.ndarray | None:
        """Under which the columns in use cost 1. Where sleep alone ends the lifetime, time is worth nothing."""
        if self.steady:
            return np.maximum(duals, 0)
        return np.maximum(duals[:-1], 0) / duals[-1] if duals[-1] > ROUNDING**2 else None
