"""Networks that several test files use."""

import numpy as np

import colgen


def zone_list(sensors, zones, seed):
    """Each sensor sees a random share of the zones, and there is no sink."""
    rng = np.random.default_rng(seed)

    def sensor(i):
        covers = tuple(f"z{z}" for z in rng.choice(zones, rng.integers(3, 0.8 * zones), replace=False))
        return colgen.Sensor(f"s{i}", battery=float(rng.integers(1, 200)), roles=(colgen.Role(power=1, covers=covers),))

    targets = tuple(colgen.Target(f"z{z}") for z in range(zones))
    return colgen.Instance(sensors=tuple(map(sensor, range(sensors))), targets=targets)


def slow_network():
    """Every part of this field is scarce, so no run of a few seconds proves it."""
    return colgen.generate(600, 250, 4, target_margin=20, seed=0)


def network_with_a_gap():
    """Small, but the closed-form bound is not its optimum."""
    return colgen.generate(50, 20, 3, side=60, radio_range=20, target_margin=10, seed=2)
