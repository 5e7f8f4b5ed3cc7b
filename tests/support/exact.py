"""What schedules, plans and moves spend, in fractions, which neither round nor overflow."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

from tests.support.energy_enumeration import per_power
from tests.support.enumeration import attempts, battery_of, choices_of, setting_of
from tests.support.geometry import distance


def nearest_float(amount):
    try:
        return float(amount)
    except OverflowError:
        return math.inf


def chosen(instance, name, slot):
    """The enumeration's choice for what a slot or a period asks of this sensor."""
    sensor, settings = next(s for s in instance.sensors if s.id == name), slot.settings.get(name, {})
    own = (choice for choice in choices_of(instance, sensor) if choice.role == slot.roles[name])
    return min(own, key=lambda c: sum(abs(value - settings.get(key, value)) for key, value in c.settings.items()))


def draws(instance, slot):
    """All that each awake sensor takes from its battery in a unit of time."""
    unit, traffic = Fraction(per_power(instance.units)), instance.traffic
    nodes = {node.id: node for node in (*instance.sensors, *instance.sinks)}
    drawn = {name: Fraction(chosen(instance, name, slot).power) * unit for name in slot.roles}
    received = defaultdict(Fraction)
    for a, b, bits in slot.flows or ():
        amplifier = max((c * distance(nodes[a], nodes[b]) ** e for c, e in traffic.amplifier), default=0)
        on_air = Fraction(bits) * Fraction(attempts(instance, a, b))
        drawn[a] += on_air * Fraction(traffic.send + amplifier)
        received[b] += Fraction(bits)
        if b in drawn:
            drawn[b] += on_air * Fraction(traffic.receive)
    for name in slot.heads or ():
        bits = received[name] + Fraction(instance.roles_of(nodes[name])[slot.roles[name]].rate)
        drawn[name] += Fraction(traffic.clusters.head_power) * unit + Fraction(traffic.clusters.aggregate) * bits
    return drawn


def keeps_budgets(instance, slots, *, repeated, slack):
    """For slots of finite length. `slack` is the share by which a sensor may overdraw."""
    unit, by_slot = Fraction(per_power(instance.units)), [draws(instance, slot) for slot in slots]
    durations = [Fraction(slot.duration) for slot in slots]
    for sensor in instance.sensors:
        if not sensor.mains and any(sensor.id in drawn for drawn in by_slot):
            sleep, harvest = (Fraction(setting_of(instance, sensor, key)) * unit for key in ("sleep_power", "harvest"))
            spent = sum(time * drawn.get(sensor.id, sleep) for time, drawn in zip(durations, by_slot, strict=True))
            supply = harvest * sum(durations) + (0 if repeated else Fraction(battery_of(instance, sensor)))
            if spent > supply * (1 + Fraction(slack)):
                return False
    return True


def period_spending(case, period, awake_before):
    """By sensor: the activation, maintenance, reception and transmission of one period."""
    instance, energy, length = case.instance, case.energy, Fraction(case.period_length)
    nodes = {node.id: node for node in (*instance.sensors, *instance.sinks)}
    spent = {
        name: [
            Fraction(energy.activation) * (name not in awake_before),
            Fraction(chosen(instance, name, period).power) * length,
            Fraction(),
            Fraction(),
        ]
        for name in period.roles
    }
    for route in period.routes:
        samples = Fraction(energy.sampling.get(route.kind, energy.samples_per_minute))
        air = length * samples * Fraction(energy.packet_bits) / 60
        for a, b in itertools.pairwise(route.path):
            apart = energy.transmit[-1][0] if nodes[a].x is None else distance(nodes[a], nodes[b])
            spent[a][3] += air * Fraction(next(current for reach, current in energy.transmit if apart <= reach))
            if b in spent:
                spent[b][2] += air * Fraction(energy.receive)
    return spent


def placement_energy(scenario, at):
    """`at` has each node's last cell by its first."""
    alpha = {node.at: Fraction(node.alpha) for node in scenario.nodes}

    def bit(node, a, b):
        return alpha[node] * (100 + Fraction((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2, 10)) / 10**9

    moving = sum(Fraction(scenario.rho) * bit(node, node, end) for node, end in at.items() if end != node)
    return moving + sum(
        Fraction(hop.messages * scenario.bits) * bit(hop.sender, at[hop.sender], at[hop.receiver])
        for hop in scenario.traffic
    )
