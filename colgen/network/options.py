"""Roles as options: one for each bearing and each useful range, with the targets that it senses."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from colgen.network import limits
from colgen.network.geometry.neighbours import SLACK, within_reach
from colgen.network.geometry.obstacles import in_sight
from colgen.network.instance import Instance, Role
from pricing.support.jit import kernel, step
from pricing.support.sparse import INDEX, Lists, from_pairs, members, select, starts

ANGLE_SLACK = 1e-7  # degrees
UNCOUNTED_PAIRS = 20_000_000  # reserving room for so many is cheaper than counting them first


class Options(NamedTuple):
    """Arrays by option, in the order of sensors and then of roles."""

    sensor: np.ndarray
    role: np.ndarray
    power: np.ndarray
    range: np.ndarray  # the range chosen for a continuous role, else NaN
    bearing: np.ndarray  # the bearing chosen for a role with `bearings`, else NaN
    senses: Lists
    guards: Lists | None = None  # the points of all barriers that it senses, if there are any


class Shapes(NamedTuple):
    """Sectors of sensing: a row for each bearing of each role in each distinct list of roles."""

    reach: np.ndarray  # by shape and kind of target; negative where it senses none
    bearing: np.ndarray
    half_angle: np.ndarray


class Geometry(NamedTuple):
    sensor_xyz: np.ndarray
    target_xyz: np.ndarray
    target_kind: np.ndarray
    near: Lists  # sensor -> the targets in sight within its longest range


def list_options(instance: Instance) -> Options:
    arrays = instance.arrays
    rows, shapes_of = _distinct_roles(instance)
    shape, sensor = shapes_of.items, shapes_of.owners()
    limits.check_limit(len(rows) * len(arrays.kinds), limits.MAX_PAIRS, "pairs of a role and a kind of target")
    shapes = Shapes(
        reach=np.array([[_reach(role, kind) for kind in arrays.kinds] for _, role, _ in rows]),
        bearing=np.array([bearing for _, _, bearing in rows]),
        half_angle=np.array([(role.fov or 360.0) / 2 for _, role, _ in rows]),
    )
    longest = np.maximum.reduceat(shapes.reach.max(axis=1).take(shape), shapes_of.start[:-1])
    xyz, kind = arrays.target_xyz, arrays.target_kind
    if arrays.barriers:  # their points are sensed like targets without a kind
        xyz = np.concatenate([xyz, *(grid.xyz for grid in arrays.barriers)])
        kind = np.pad(kind, (0, len(xyz) - len(kind)))
    near = within_reach(arrays.sensor_xyz, longest, xyz, limits.MAX_PAIRS, "sensor-target pairs")
    near = in_sight(instance, arrays.frame, "sensing", near, arrays.sensor_xyz, xyz)
    geometry = Geometry(arrays.sensor_xyz, xyz, kind, near)

    roles = [role for _, role, _ in rows]
    options = Options(
        sensor=sensor,
        role=np.array([index for index, _, _ in rows], np.int32).take(shape),
        power=np.array([role.power for role in roles], float).take(shape),
        range=np.full(len(shape), np.nan),
        bearing=np.array([bearing if role.bearings else np.nan for _, role, bearing in rows]).take(shape),
        senses=_sensed(geometry, shapes, sensor, shape),
    )
    if any(role.covers for role in roles):
        options = _add_listed_targets(options, [roles[i] for i in shape], arrays.target_ids)
    if any(role.continuous for role in roles):
        options = _split_continuous(options, roles, shape, shapes, geometry)
    return _with_guards_apart(options, len(arrays.target_ids)) if arrays.barriers else options


def _with_guards_apart(options: Options, targets: int) -> Options:
    start, items = options.senses
    is_target = items < targets
    guards = Lists(starts(~is_target)[start], items[~is_target] - INDEX(targets))
    return options._replace(senses=Lists(starts(is_target)[start], items[is_target]), guards=guards)


def _distinct_roles(instance: Instance) -> tuple[list[tuple[int, Role, float]], Lists]:
    """Rows of (role index, role, bearing), and for each sensor its rows."""
    own = {i: sensor.roles for i, sensor in enumerate(instance.sensors) if sensor.roles is not None}
    sharing = len(instance.sensors) - len(own)
    lists: list[Sequence[Role]] = [instance.roles if sharing and instance.roles else (), *own.values()]
    sizes = [sum(role.bearings or 1 for role in roles) for roles in lists]
    limits.check_limit(sharing * sizes[0] + sum(sizes[1:]), limits.MAX_OPTIONS, "roles and bearings over all sensors")
    rows = [
        (index, role, ((role.bearing or 0.0) + 360.0 * turn / (role.bearings or 1)) % 360.0)
        for roles in lists
        for index, role in enumerate(roles)
        for turn in range(role.bearings or 1)
    ]
    if not own:
        every = np.arange(sharing * len(rows), dtype=INDEX)
        return rows, Lists(np.arange(0, len(every) + 1, len(rows)), every % INDEX(len(rows)))
    list_of = np.zeros(len(instance.sensors), np.int64)
    list_of[list(own)] = np.arange(1, len(lists))
    return rows, select(Lists(starts(np.array(sizes)), np.arange(len(rows), dtype=INDEX)), list_of)


def _reach(role: Role, kind: str | None) -> float:
    reach = role.range if kind is None else (role.senses or {}).get(kind)
    return float(reach) if reach else -1.0


def _sensed(geometry: Geometry, shapes: Shapes, sensor: np.ndarray, shape: np.ndarray) -> Lists:
    senses = Lists(np.zeros(len(sensor) + 1, np.int64), np.zeros(0, INDEX))
    room = int(geometry.near.sizes().take(sensor).sum())
    if room > min(limits.MAX_PAIRS, UNCOUNTED_PAIRS):
        room = _sense(geometry, shapes, sensor, shape, limits.MAX_PAIRS, senses)
        limits.check_limit(room, limits.MAX_PAIRS, "sensor-target pairs")
    senses = Lists(senses.start, np.empty(room + 1, INDEX))
    return Lists(senses.start, senses.items[: _sense(geometry, shapes, sensor, shape, limits.MAX_PAIRS, senses)])


@step
def _in_view(dx: float, dy: float, bearing: float, half_angle: float) -> bool:
    if half_angle >= 180 or (dx == 0 and dy == 0):
        return True
    turn = abs(math.degrees(math.atan2(dx, dy)) - bearing)
    return min(turn, abs(360 - turn)) <= half_angle + ANGLE_SLACK


@kernel
def _sense(geometry: Geometry, shapes: Shapes, sensor: np.ndarray, shape: np.ndarray, limit: int, senses: Lists) -> int:
    """Fill `senses`, or only count where it has no room. Counting stops past the limit."""
    size, filling = 0, len(senses.items) > 0
    for option in range(len(sensor)):
        s, row = sensor[option], shape[option]
        for t in members(geometry.near, s):
            dx = geometry.target_xyz[t, 0] - geometry.sensor_xyz[s, 0]
            dy = geometry.target_xyz[t, 1] - geometry.sensor_xyz[s, 1]
            dz = geometry.target_xyz[t, 2] - geometry.sensor_xyz[s, 2]
            reach = shapes.reach[row, geometry.target_kind[t]] * SLACK
            if filling:
                senses.items[size] = t
            in_range = (reach > 0) & (dx * dx + dy * dy + dz * dz <= reach * reach)
            size += in_range & _in_view(dx, dy, shapes.bearing[row], shapes.half_angle[row])
        senses.start[option + 1] = size
        if size > limit:
            break
    return size


def _add_listed_targets(options: Options, roles: list[Role], target_ids: list[str]) -> Options:
    number = {name: i for i, name in enumerate(target_ids)}
    sizes = [len(role.covers or ()) for role in roles]
    limits.check_limit(sum(sizes) + len(options.senses.items), limits.MAX_PAIRS, "sensor-target pairs")
    listed = np.array([number[name] for role in roles for name in role.covers or ()], INDEX)
    owners = np.concatenate([options.senses.owners(), np.repeat(np.arange(len(roles)), sizes)])
    return options._replace(senses=from_pairs(owners, np.concatenate([options.senses.items, listed]), len(roles)))


def _split_continuous(
    options: Options, roles: list[Role], shape: np.ndarray, shapes: Shapes, geometry: Geometry
) -> Options:
    """Replace each continuous option by a relay and by one option for each distance to a target."""
    adjustable = np.array([role.continuous is not None for role in roles])[shape]
    owner, target = options.senses.owners(), options.senses.items
    distance = np.linalg.norm(geometry.target_xyz[target] - geometry.sensor_xyz[options.sensor[owner]], axis=1)
    # A range of zero senses nothing, so a target at the sensor's own position needs a little more.
    needed = np.clip(distance / shapes.reach[shape[owner], geometry.target_kind[target]], 1e-9, 1.0)
    needed[~adjustable[owner]] = 1.0
    order = np.lexsort((needed, owner))
    needed, target = needed[order], target[order]
    last_at_distance = np.append((owner[1:] != owner[:-1]) | (needed[1:] != needed[:-1]), True)[: len(owner)]
    stops = np.flatnonzero(last_at_distance & adjustable[owner])

    first = options.senses.start[:-1]
    parent = np.concatenate([np.arange(len(shape)), owner[stops]])
    end = np.concatenate([np.where(adjustable, first, options.senses.start[1:]), stops + 1])
    fraction = np.concatenate([np.where(adjustable, 0.0, np.nan), needed[stops]])
    order = np.argsort(parent, kind="stable")
    parent, fraction, sizes = parent[order], fraction[order], (end - first[parent])[order]
    limits.check_limit(len(parent), limits.MAX_OPTIONS, "roles and continuous ranges over all sensors")
    limits.check_limit(sizes.sum(), limits.MAX_PAIRS, "sensor-target pairs")

    start, row = starts(sizes), shape[parent]
    idle = np.array([role.continuous.idle_power if role.continuous else role.power for role in roles])[row]
    exponent = np.array([role.continuous.exponent if role.continuous else 1.0 for role in roles])[row]
    longest = np.array([role.longest_range for role in roles])[row]
    return Options(
        sensor=options.sensor[parent],
        role=options.role[parent],
        power=idle + (options.power[parent] - idle) * np.nan_to_num(fraction) ** exponent,
        range=fraction * longest,
        bearing=options.bearing[parent],
        senses=Lists(start, target[np.repeat(first[parent] - start[:-1], sizes) + np.arange(start[-1])]),
    )
