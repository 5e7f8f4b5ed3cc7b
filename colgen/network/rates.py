"""What an instance's powers come to, in its batteries' unit for each unit of a result's time."""

from typing import NamedTuple

import numpy as np

from colgen.network.records import InstanceKeys
from colgen.network.units import UNITS, drain


class Rates(NamedTuple):
    per_power: float  # what one unit of `power` drains; 1 for bare numbers
    time_unit: str | None
    sleep: np.ndarray  # by sensor; zero where no sensor ever sleeps
    harvest: np.ndarray
    net_harvest: np.ndarray  # the harvest less the sleep


def tabulate_rates(instance: InstanceKeys) -> Rates:
    per_power, time_unit, units = 1.0, None, instance.units
    if units is not None and units.battery is not None and units.power is not None:
        battery = UNITS[units.battery]
        per_power, time_unit = drain(battery, UNITS[units.power], units.voltage), battery.time_unit
    own = [s for s in instance.sensors if s.sleep_power is not None or s.harvest is not None]
    if not (own or instance.sleep_power or instance.harvest):
        return Rates(per_power, time_unit, none := np.zeros(len(instance.sensors)), none, none)
    powers = [instance.sleep_power if s.sleep_power is None else s.sleep_power for s in instance.sensors]
    harvests = [instance.harvest if s.harvest is None else s.harvest for s in instance.sensors]
    sleep = (0.0 if instance.always_on else per_power) * np.array(powers, float)
    harvest = per_power * np.array(harvests, float)
    return Rates(per_power, time_unit, sleep, harvest, harvest - sleep)
