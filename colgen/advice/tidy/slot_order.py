"""An order of slots with few wake-ups."""

from collections.abc import Sequence

import numpy as np

from colgen.documents.result import Slot
from pricing.support.deadline import Deadline


def wake_ups(schedule: Sequence[Slot]) -> int:
    """How often a sleeping sensor wakes. All are asleep before the first slot."""
    awake = [slot.roles.keys() for slot in schedule]
    return sum(len(now - before) for before, now in zip([set(), *awake], awake, strict=False))


def best_order(awake: Sequence[np.ndarray], sensors: int, deadline: Deadline) -> np.ndarray:
    """An order of these sets of sensors, no worse than the given one.

    Every wake-up has its falling asleep, so this is a shortest round trip from the empty set, with the number of
    sensors that differ as the distance: nearest neighbours, then 2-opt.
    """
    member = np.zeros((len(awake) + 1, sensors), np.float32)
    for row, each in enumerate(awake, 1):
        member[row, each] = 1
    shared = member @ member.T
    distance = np.diag(shared)[:, None] + np.diag(shared) - 2 * shared
    tours = [np.append(np.arange(len(member)), 0), _nearest_neighbours(distance)]
    tour = min(tours, key=lambda each: distance[each[:-1], each[1:]].sum())
    while not deadline.expired() and _two_opt(distance, tour):
        pass
    return tour[1:-1] - 1


def _nearest_neighbours(distance: np.ndarray) -> np.ndarray:
    tour, visited = [0], np.zeros(len(distance))
    for _ in range(len(distance) - 1):
        visited[tour[-1]] = np.inf
        tour.append(int((distance[tour[-1]] + visited).argmin()))
    return np.array([*tour, 0])


def _two_opt(distance: np.ndarray, tour: np.ndarray) -> bool:
    improved = False
    for i in range(1, len(tour) - 2):
        ends, afters = tour[i + 1 : -1], tour[i + 2 :]
        change = distance[tour[i - 1], ends] + distance[tour[i], afters] - distance[ends, afters]
        if change.min() < distance[tour[i - 1], tour[i]]:
            end = i + 2 + int(change.argmin())
            tour[i:end], improved = tour[i:end][::-1].copy(), True
    return improved
