"""Who can send to whom."""

import numpy as np

from colgen.network import limits
from colgen.network.geometry.neighbours import within_reach
from colgen.network.geometry.obstacles import in_sight
from colgen.network.instance import Instance
from pricing.support.sparse import Lists, from_pairs


def links_to_sinks(instance: Instance) -> Lists:
    """For each sensor, the sinks that it can send to."""
    return _links(instance, instance.arrays.sink_ids, instance.arrays.sink_xyz, None)


def links_to_sensors(instance: Instance, senders: np.ndarray | None = None) -> Lists:
    """For each sensor, or each one marked in `senders`, the sensors that it can send to. That may include itself."""
    return _links(instance, instance.arrays.sensor_ids, instance.arrays.sensor_xyz, senders)


def _links(instance: Instance, ids: list[str], xyz: np.ndarray, senders: np.ndarray | None) -> Lists:
    arrays = instance.arrays
    if instance.links is None:
        reach = arrays.radio_range if senders is None else np.where(senders, arrays.radio_range, -1.0)
        near = within_reach(arrays.sensor_xyz, reach, xyz, limits.MAX_LINKS, "radio links")
        return in_sight(instance, arrays.frame, "radio", near, arrays.sensor_xyz, xyz)
    sender = {name: i for i, name in enumerate(arrays.sensor_ids) if senders is None or senders[i]}
    receiver = {name: i for i, name in enumerate(ids)}
    pairs = np.array([(sender[a], receiver[b]) for a, b in instance.links if a in sender and b in receiver], np.int64)
    pairs = pairs.reshape(-1, 2)
    return from_pairs(pairs[:, 0], pairs[:, 1], len(arrays.sensor_ids))
