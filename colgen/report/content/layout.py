"""Where things stand on a map, and the ground that a sensor sees."""

from typing import NamedTuple

import numpy as np

from colgen.network.geometry.area import outline
from colgen.network.instance import Instance

GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
MOST_ON_A_RING = 80
RAYS = 90


class ObstacleShape(NamedTuple):
    corners: np.ndarray
    solid: bool
    blocks: str


class BarrierShape(NamedTuple):
    area: np.ndarray
    start: np.ndarray  # the line `from`
    end: np.ndarray


class Layout(NamedTuple):
    """Rows of (x, y), seen from above. `nodes` holds the sensors and then the sinks."""

    nodes: np.ndarray
    targets: np.ndarray
    sensor_count: int
    to_scale: bool
    caption: str
    obstacles: list[ObstacleShape]
    area: np.ndarray | None
    opaque_edges: np.ndarray  # the two ends of each edge that blocks sensing
    barriers: list[BarrierShape]
    unit: str = ""  # of length, where it is known

    @property
    def sensors(self) -> np.ndarray:
        return self.nodes[: self.sensor_count]

    @property
    def sinks(self) -> np.ndarray:
        return self.nodes[self.sensor_count :]

    def box(self, *more: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lower left and upper right corners of a view of every node and any `more` points, with a margin."""
        areas = [barrier.area for barrier in self.barriers] + ([] if self.area is None else [self.area])
        points = np.concatenate([self.nodes, self.targets, *areas, *more])
        low, high = points.min(axis=0), points.max(axis=0)
        side = (high - low).max() or 1.0
        margin = np.maximum(0.06 * side, (0.4 * side - (high - low)) / 2)
        return low - margin, high + margin

    def opaque_edges_near(self, sensor: int, reach: float) -> np.ndarray:
        edges = self.opaque_edges - self.nodes[sensor]
        return edges[((edges.min(axis=1) < reach) & (edges.max(axis=1) > -reach)).all(axis=1)]

    def footprint(self, sensor: int, reach: float, bearing: float, fov: float) -> np.ndarray:
        """The outline of a disc or sector, less the shadows of obstacles."""
        edges = self.opaque_edges_near(sensor, reach)
        first, sweep = np.radians(bearing - fov / 2), np.radians(fov)
        corners = np.arctan2(edges[..., 0], edges[..., 1]).ravel() - first
        grazing = np.concatenate([corners - 1e-4, corners + 1e-4]) % (2 * np.pi)
        angles = first + np.sort(np.concatenate([np.linspace(0, sweep, RAYS), grazing[grazing < sweep]]))
        rays, lengths = np.column_stack([np.sin(angles), np.cos(angles)]), np.full(len(angles), float(reach))
        for start, end in edges:
            along = end - start
            with np.errstate(divide="ignore", invalid="ignore"):
                crossing = rays[:, 0] * along[1] - rays[:, 1] * along[0]
                distance = (start[0] * along[1] - start[1] * along[0]) / crossing
                share = (start[0] * rays[:, 1] - start[1] * rays[:, 0]) / crossing
            hit = (share >= 0) & (share <= 1) & (distance > 1e-9 * reach)
            lengths[hit] = np.minimum(lengths[hit], distance[hit])
        rim = rays * lengths[:, None]
        return self.nodes[sensor] + (rim if fov >= 360 else np.vstack([rim, [0, 0]]))


def lay_out(instance: Instance) -> Layout:
    arrays, count = instance.arrays, len(instance.sensors)
    nodes, targets = np.concatenate([arrays.sensor_xyz, arrays.sink_xyz])[:, :2], arrays.target_xyz[:, :2].copy()
    if np.isnan(nodes[:count]).any():
        sinks = _ring(len(instance.sinks), 0, 0.15) * (len(instance.sinks) > 1)
        nodes, targets = np.concatenate([_ring(count, 0.75, 1), sinks]), _ring(len(targets), 0.2, 0.5)
        caption = "A diagram, as positions are missing: sensors outside, targets inside"
        return Layout(nodes, targets, count, False, caption, [], None, np.zeros((0, 2, 2)), [])
    unit = "m" if arrays.frame else (instance.units and instance.units.length) or ""
    caption = "Metres east and north of the centre" if arrays.frame else ""
    if np.isnan(nodes).any() or np.isnan(targets).any():
        caption = "Targets and sinks without a position are drawn at made-up places"
        _place_the_rest(instance, nodes, targets)
    obstacles = [
        ObstacleShape(arrays.on_plane(each.polygon or each.wall or ()), each.polygon is not None, each.blocks)
        for each in instance.obstacles
    ]
    area = None if instance.area is None else arrays.on_plane(outline(instance.area))
    opaque_edges = np.concatenate(
        [np.zeros((0, 2, 2)), *(_edges(each) for each in obstacles if each.blocks != "radio")]
    )
    barriers = [BarrierShape(*map(arrays.on_plane, (outline(b.area), b.from_, b.to))) for b in instance.barriers]
    return Layout(nodes, targets, count, True, caption, obstacles, area, opaque_edges, barriers, unit)


def _edges(obstacle: ObstacleShape) -> np.ndarray:
    path = np.vstack([obstacle.corners, obstacle.corners[:1]]) if obstacle.solid else obstacle.corners
    return np.stack([path[:-1], path[1:]], axis=1)


def _ring(count: int, inner: float, outer: float) -> np.ndarray:
    """Points on the outer circle or, where that would be crowded, spread evenly between the two."""
    steps = np.arange(count)
    if count <= MOST_ON_A_RING:
        angles, radii = 2 * np.pi * steps / max(count, 1), np.full(count, outer)
    else:
        angles, radii = GOLDEN_ANGLE * steps, np.sqrt(np.linspace(inner**2, outer**2, count))
    return np.column_stack([np.sin(angles), np.cos(angles)]) * radii[:, None]


def _place_the_rest(instance: Instance, nodes: np.ndarray, targets: np.ndarray) -> None:
    """A target goes among the sensors that list it, a sink in the middle, and each a little aside."""
    sensors = nodes[: len(instance.sensors)]
    listers: dict[str, list[int]] = {}
    for number, sensor in enumerate(instance.sensors):
        for name in {name for role in instance.roles_of(sensor) for name in role.covers or ()}:
            listers.setdefault(name, []).append(number)
    aside = 0.04 * (np.ptp(sensors, axis=0).max() or 1.0)
    for points, names in ((targets, instance.arrays.target_ids), (nodes, None)):
        missing = np.flatnonzero(np.isnan(points[:, 0]))
        for i, shift in zip(missing, _ring(len(missing), aside / 2, aside), strict=True):
            near = sensors[listers[names[i]]] if names and names[i] in listers else sensors
            points[i] = near.mean(axis=0) + shift
