"""Who can send to whom."""

import numpy as np

from colgen.network import limits
from colgen.network.geometry.neighbours import within_reach
from colgen.network.geometry.obstacles import in_sight
from colgen.network.instance import Instance
from pricing.support.sparse import INDEX, Lists, starts


def links_to_sinks(instance: Instance) -> Lists:
    """For each sensor, the sinks that it can send to."""
    return _links(instance, len(instance.sensors), instance.arrays.sink_xyz, None)


def links_to_sensors(instance: Instance, senders: np.ndarray | None = None) -> Lists:
    """For each sensor, or each one marked in `senders`, the sensors that it can send to. That may include itself."""
    return _links(instance, 0, instance.arrays.sensor_xyz, senders)


def links_among(instance: Instance, sensors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The senders and the receivers of the links between these sensors, as places among them."""
    arrays = instance.arrays
    if instance.links is None:
        xyz = arrays.sensor_xyz[sensors]
        near = within_reach(xyz, arrays.radio_range[sensors], xyz, limits.MAX_LINKS, "radio links")
        near = in_sight(instance, arrays.frame, "radio", near, xyz, xyz)
        return near.owners().astype(np.int64), near.items.astype(np.int64)
    place = np.full(len(instance.sensors) + len(instance.sinks), -1)
    place[sensors] = np.arange(len(sensors))
    sender, receiver = place[instance.link_arrays.sender], place[instance.link_arrays.receiver]
    kept = (sender >= 0) & (receiver >= 0)
    return sender[kept], receiver[kept]


def _links(instance: Instance, first: int, xyz: np.ndarray, senders: np.ndarray | None) -> Lists:
    """The receivers are at `xyz`, and are the nodes from the `first` on."""
    arrays = instance.arrays
    if instance.links is None:
        reach = arrays.radio_range if senders is None else np.where(senders, arrays.radio_range, -1.0)
        near = within_reach(arrays.sensor_xyz, reach, xyz, limits.MAX_LINKS, "radio links")
        return in_sight(instance, arrays.frame, "radio", near, arrays.sensor_xyz, xyz)
    sender, receiver, _ = instance.link_arrays
    kept = (receiver >= first) & (receiver < first + len(xyz)) & (True if senders is None else senders[sender])
    start = starts(np.bincount(sender[kept], minlength=len(instance.sensors)))
    return Lists(start, (receiver[kept] - first).astype(INDEX))
