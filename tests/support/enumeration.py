"""The optimum of a tiny network by listing every configuration. Plain Python, with geometry of its own.

Instances must use x and y. The final LP is finished in exact fractions, so badly scaled numbers do no harm.
"""

import functools
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

from scipy.optimize import linprog

from tests.support.geometry import blocked, distance, in_polygon, in_view, within


class Point(NamedTuple):
    id: str
    x: float | None
    y: float | None
    z: float | None
    degree: int
    kind: str | None


class Choice(NamedTuple):
    """One way for a sensor to be awake. `settings` is what a slot would hold for it."""

    role: int
    power: float
    senses: frozenset
    settings: dict


def targets_of(instance):
    """The listed targets, then the area's points."""
    points = [Point(t.id, t.x, t.y, t.z, t.degree or instance.degree, t.kind) for t in instance.targets]
    area = instance.area
    if area is None:
        return points
    grid = _grid(area, instance.obstacles)
    for kind in area.kinds or [None]:
        prefix = f"area-{kind}" if kind else "area"
        points += [Point(f"{prefix}-{i}", x, y, 0.0, instance.degree, kind) for i, (x, y) in enumerate(grid, 1)]
    return points


@functools.lru_cache
def _grid(area, obstacles):
    left, bottom, right, top = area.rectangle or (0, 0, 0, 0)
    corners = area.polygon or [(left, bottom), (right, bottom), (right, top), (left, top)]
    solids = [o.polygon for o in obstacles if o.polygon and o.blocks != "radio"]
    xs, ys = (cell_centres([corner[axis] for corner in corners], area.spacing) for axis in (0, 1))
    grid = [(x, y) for y in ys for x in xs if in_polygon((x, y), corners) >= 0]
    return [p for p in grid if all(in_polygon(p, solid) <= 0 for solid in solids)]


def cell_centres(coordinates, spacing):
    low, high = min(coordinates), max(coordinates)
    return [low + (i + 0.5) * spacing for i in range(int((high - low) / spacing) + 1)]


def choices_of(instance, sensor):
    """Every way for this sensor to be awake, dead or not."""
    targets, found = targets_of(instance), []
    for index, role in enumerate(instance.roles if sensor.roles is None else sensor.roles):
        if role.covers is not None:
            found.append(Choice(index, role.power, frozenset(role.covers), {}))
            continue
        for turn in range(role.bearings or 1):
            bearing = ((role.bearing or 0) + 360 * turn / (role.bearings or 1)) % 360
            settings = {"bearing": bearing} if role.bearings else {}
            needs = _fractions_needed(instance, sensor, role, bearing, targets)
            if role.continuous is None:
                found.append(Choice(index, role.power, frozenset(needs), settings))
                continue
            idle, longest = role.continuous.idle_power, max([role.range or 0, *(role.senses or {}).values()])
            for fraction in sorted({0.0, *needs.values()}):
                power = idle + (role.power - idle) * fraction**role.continuous.exponent
                senses = frozenset(name for name, need in needs.items() if need <= fraction * (1 + 1e-9))
                found.append(Choice(index, power, senses, {**settings, "range": fraction * longest}))
    return found


def _fractions_needed(instance, sensor, role, bearing, targets):
    """For each target that the role senses, the fraction of its range that it takes."""
    needs = {}
    for target in targets:
        reach = role.range if target.kind is None else (role.senses or {}).get(target.kind)
        if not reach or not within(sensor, target, reach) or not in_view(sensor, target, bearing, role.fov):
            continue
        if not blocked(instance, "sensing", sensor, target):
            needs[target.id] = min(1.0, max(1e-9, distance(sensor, target) / reach))
    return needs


def links_of(instance):
    """The (sender id, receiver id) pairs."""
    if instance.links is not None:
        return {(a, b) for a, b in instance.links if attempts(instance, a, b) < math.inf}
    return {
        (a.id, b.id)
        for a in instance.sensors
        for b in (*instance.sensors, *instance.sinks)
        if within(a, b, instance.radio_range if a.radio_range is None else a.radio_range)
        and not blocked(instance, "radio", a, b)
    }


def attempts(instance, sender, receiver):
    """How often a bit is sent on a link until it arrives."""

    def delivery(*ends):
        return next((link[2] if link[2:] else 1 for link in instance.rated_links if link[:2] == ends), 0)

    if instance.links is None:
        return 1
    forth, retries = delivery(sender, receiver), instance.traffic and instance.traffic.retries
    success = {None: forth > 0, "one-way": forth, "acknowledged": forth * delivery(receiver, sender)}[retries]
    return 1 / success if success else math.inf


def battery_of(instance, sensor):
    return math.inf if sensor.mains else instance.battery if sensor.battery is None else sensor.battery


def setting_of(instance, sensor, key):
    return getattr(instance if getattr(sensor, key) is None else sensor, key)


def configurations(instance, *, efficient_only=False):
    """Every valid configuration of living sensors, minimal or not, as a dict from sensor id to `Choice`.

    `efficient_only` leaves out choices for which the sensor has another that senses as much for no more power.
    """
    targets = targets_of(instance)
    required = max(1, math.ceil(Fraction(str(instance.coverage)) * len(targets) - Fraction(1, 10**9))) if targets else 0
    links = links_of(instance) if instance.sinks else set()
    living = [s for s in instance.sensors if battery_of(instance, s) > 0 or setting_of(instance, s, "harvest") > 0]
    choices = {s.id: choices_of(instance, s) for s in living}
    if efficient_only:
        choices = {name: _efficient(own) for name, own in choices.items()}
    found = []
    for size in range(len(instance.sensors) if instance.always_on else 1, len(choices) + 1):
        for awake in itertools.combinations(choices, size):
            if instance.sinks and not connected(awake, [sink.id for sink in instance.sinks], links):
                continue
            for picked in itertools.product(*(choices[name] for name in awake)):
                sensed = [name for choice in picked for name in choice.senses]
                if sum(sensed.count(t.id) >= t.degree for t in targets) >= required:
                    found.append(dict(zip(awake, picked, strict=True)))
    return found


def _efficient(choices):
    kept = []
    for choice in sorted(choices, key=lambda c: (c.power, -len(c.senses))):
        if not any(choice.senses <= other.senses for other in kept):
            kept.append(choice)
    return kept


def connected(awake, sinks, links):
    reached, waiting = list(sinks), set(awake)
    for receiver in reached:
        senders = {name for name in waiting if (name, receiver) in links}
        waiting -= senders
        reached += senders
    return not waiting


def cheapest_cost(instance, prices):
    """The least cost of a configuration under prices by sensor id; infinite if there is none."""
    found = configurations(instance, efficient_only=True)
    return min((sum(prices.get(name, 0) * c.power for name, c in each.items()) for each in found), default=math.inf)


def best_lifetime(instance):
    """The optimum: 0 if the network is infeasible, and infinite if mains sensors suffice."""
    limited = {s.id: Fraction(battery_of(instance, s)) for s in instance.sensors if not s.mains}
    limited = {name: battery for name, battery in limited.items() if battery}
    found = configurations(instance, efficient_only=True)
    drains = sorted({tuple(each[name].power if name in each else 0.0 for name in limited) for each in found})
    if not drains:
        return 0.0
    if not any(drains[0]):
        return math.inf
    minimal = []
    for drain in drains:  # in sorted order, whatever beats a column comes before it
        if not any(all(a <= b for a, b in zip(other, drain, strict=True)) for other in minimal):
            minimal.append(drain)
    columns = [[Fraction(p) / b for p, b in zip(drain, limited.values(), strict=True)] for drain in minimal]
    exact = float(_exact_packing(columns))
    assert math.isclose(exact, _float_packing(columns), rel_tol=1e-4), "the two LP solvers disagree"
    return exact


def _float_packing(columns):
    alone = [1 / float(max(column)) for column in columns]
    matrix = [
        [float(column[row]) * t for column, t in zip(columns, alone, strict=True)] for row in range(len(columns[0]))
    ]
    return -linprog([-t / max(alone) for t in alone], A_ub=matrix, b_ub=[1] * len(matrix)).fun * max(alone)


def _exact_packing(columns):
    """Maximise sum(t) with sum(t * column) <= 1, by the simplex method with Bland's rule."""
    count = len(columns[0])
    rows = [[*(c[i] for c in columns), *(Fraction(i == j) for j in range(count)), Fraction(1)] for i in range(count)]
    gain = [Fraction(1)] * len(columns) + [Fraction(0)] * (count + 1)
    basis = list(range(len(columns), len(columns) + count))
    while (enter := next((j for j, g in enumerate(gain[:-1]) if g > 0), None)) is not None:
        _, _, leave = min((row[-1] / row[enter], basis[i], i) for i, row in enumerate(rows) if row[enter] > 0)
        pivot = [value / rows[leave][enter] for value in rows[leave]]
        *rows, gain = ([a - row[enter] * b for a, b in zip(row, pivot, strict=True)] for row in (*rows, gain))
        rows[leave], basis[leave] = pivot, enter
    return -gain[-1]
