"""The part of a network that decides whether any configuration costs less than 1.

A sensor without a price may as well be awake whenever it has a path to a sink. Those with a path of their own kind
act as sinks, and the targets that they cover drop out, which leaves little of a large network.
"""

import time
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from colgen.checking.scene import Radio, Scene, at_fraction, bearings_of


class Choice(NamedTuple):
    cost: float
    targets: frozenset[int]


class Demand(NamedTuple):
    """`weight` targets that each need `degree` more sensors from the same options."""

    options: np.ndarray
    degree: int
    weight: int


class Core(NamedTuple):
    sensors: np.ndarray  # the instance's numbers of the sensors that remain; the rest use positions in this array
    free: np.ndarray  # by sensor: it has no price
    radio: Radio
    owner: np.ndarray  # by option
    cost: np.ndarray  # by option
    demands: list[Demand]
    required: int  # the weight of demands that must be met


def reduce_to_core(scene: Scene, prices: np.ndarray, deadline: float) -> Core:
    living = np.flatnonzero(scene.battery > 0)
    radio = scene.radio(living)
    free = prices[living] == 0
    rooted = radio.connected(free)
    usable = radio.connected(np.ones(len(living), bool))

    need, choices = scene.degree.copy(), {}
    for i in np.flatnonzero(usable).tolist():
        if time.monotonic() > deadline:
            raise TimeoutError
        own = undominated(list(choices_below_one(scene, living[i], prices[living[i]])))
        if rooted[i] and len(own) == 1:
            need[list(own[0].targets)] -= 1
        elif own:
            choices[i] = own
    wanted = frozenset(np.flatnonzero(need > 0).tolist())
    choices = {i: undominated([Choice(c.cost, c.targets & wanted) for c in own]) for i, own in choices.items()}
    kept = np.array([i for i, own in choices.items() if not rooted[i] or own[0].targets], int)

    options = [(position, choice) for position, i in enumerate(kept.tolist()) for choice in choices[i]]
    sends = radio.sends[kept][:, kept]
    return Core(
        sensors=living[kept],
        free=free[kept],
        radio=Radio(sends, sends.T.tocsr(), (radio.at_sink | rooted | (radio.sends @ rooted))[kept]),
        owner=np.array([position for position, _ in options], int),
        cost=np.array([choice.cost for _, choice in options], float),
        demands=_demands([choice for _, choice in options], {target: int(need[target]) for target in sorted(wanted)}),
        required=scene.required - (len(need) - len(wanted)),
    )


def choices_below_one(scene: Scene, sensor: int, price: float) -> Iterator[Choice]:
    """Whatever the sensor can do for less than 1."""
    for role in scene.instance.roles_of(scene.instance.sensors[sensor]):
        for bearing in bearings_of(role):
            targets, needs = scene.reach_of(sensor, role, bearing)
            adjusted = role.continuous is not None and price > 0
            for fraction in [0.0, *np.unique(needs.clip(1e-9, 1.0)).tolist()] if adjusted else [1.0]:
                power, sensed = at_fraction(role, targets, needs, fraction)
                if float(price) * power < 1:
                    yield Choice(float(price) * power, frozenset(sensed.tolist()))


def undominated(choices: list[Choice]) -> list[Choice]:
    kept: list[Choice] = []
    for choice in sorted(choices, key=lambda each: (each.cost, -len(each.targets))):
        if all(not choice.targets <= cheaper.targets for cheaper in kept):
            kept.append(choice)
    return kept


def _demands(options: list[Choice], need: dict[int, int]) -> list[Demand]:
    serving: dict[int, list[int]] = {target: [] for target in need}
    for option, choice in enumerate(options):
        for target in choice.targets:
            serving[target].append(option)
    alike = Counter((tuple(serving[target]), degree) for target, degree in need.items())
    return [Demand(np.array(each, int), degree, weight) for (each, degree), weight in alike.items()]
