"""Traffic compiled to arrays: what each option produces, and what a bit costs on each link."""

import numpy as np

from colgen.network.instance import Instance
from colgen.network.options import Options
from colgen.network.radio import links_to_sensors, links_to_sinks
from colgen.network.records import Traffic
from pricing.support.sparse import INDEX, starts
from pricing.traffic.costs import Links, TrafficCosts


def compile_traffic(instance: Instance, options: Options, traffic: Traffic) -> TrafficCosts:
    sensors, to_sinks = len(instance.sensors), links_to_sinks(instance)
    owner, end = to_sinks.owners(), sensors + to_sinks.items
    direct, length = link_costs(instance, traffic, owner, end)[0], _lengths(instance, owner, end)
    cheapest = np.lexsort((length, direct, owner))[to_sinks.start[:-1][to_sinks.sizes() > 0]]
    sink = np.full(sensors, -1)
    sink[owner[cheapest]] = to_sinks.items[cheapest]

    to_sensors = links_to_sensors(instance)
    tail, head = to_sensors.owners(), to_sensors.items
    sender, receiver = np.append(owner[cheapest], tail[tail != head]), np.append(end[cheapest], head[tail != head])
    order = np.argsort(sender, kind="stable")
    sender, receiver = sender[order].astype(INDEX), receiver[order].astype(INDEX)
    first, per_bit = starts(np.bincount(sender, minlength=sensors)), link_costs(instance, traffic, sender, receiver)
    links = Links(first, sender, np.minimum(receiver, sensors), *per_bit)

    roles = [instance.roles_of(sensor) for sensor in instance.sensors]
    rate = np.array(
        [roles[s][r].rate for s, r in zip(options.sensor.tolist(), options.role.tolist(), strict=True)], float
    )
    aggregate, head_power = (traffic.clusters.aggregate, traffic.clusters.head_power) if traffic.clusters else (0, 0)
    head_drain = head_power * instance.rates.per_power
    return TrafficCosts(rate, links, sink, float(aggregate), head_drain, bool(traffic.clusters))


def link_costs(
    instance: Instance, traffic: Traffic, sender: np.ndarray, receiver: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """To the sender and to the receiver, for each bit that arrives. Sinks are numbered after the sensors."""
    amplifier = np.zeros(len(sender))
    distance = _lengths(instance, sender, receiver) if traffic.amplifier else amplifier
    for coefficient, exponent in traffic.amplifier:
        amplifier = np.maximum(amplifier, coefficient * distance**exponent)
    attempts = attempts_on(instance, sender, receiver)
    return (traffic.send + amplifier) * attempts, traffic.receive * attempts * (receiver < len(instance.sensors))


def attempts_on(instance: Instance, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    """How often each bit is sent and received on these links."""
    if instance.links is None or instance.traffic is None or not instance.traffic.retries:
        return np.ones(len(sender))
    return instance.link_arrays.attempts_between(sender, receiver, 1.0)


def _lengths(instance: Instance, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    xyz = np.concatenate([instance.arrays.sensor_xyz, instance.arrays.sink_xyz])
    return np.linalg.norm(xyz.take(sender, axis=0) - xyz.take(receiver, axis=0), axis=1)
