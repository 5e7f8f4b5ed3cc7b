"""An order of runs that saves activations."""

import numpy as np


def order_runs(awake: np.ndarray) -> list[int]:
    """`awake` marks each run's sensors. One that is awake in two runs in a row wakes once, so the best order is
    the heaviest path through the counts of shared sensors: built greedily, then improved by reversing stretches.
    """
    count = len(awake)
    shared = np.zeros((count + 1, count + 1))  # the last row is the time before and after the plan
    shared[:count, :count] = awake.astype(float) @ awake.T
    path, free = [count], np.ones(count, bool)
    for _ in range(count):
        path.append(int(np.where(free, shared[path[-1], :count], -1).argmax()))
        free[path[-1]] = False
    tour = np.array([*path, count])
    while count:
        before, after = tour[:-1], tour[1:]
        kept = shared[before, after]
        gain = np.triu(shared[np.ix_(before, before)] + shared[np.ix_(after, after)] - kept[:, None] - kept, 2)
        first, last = np.unravel_index(gain.argmax(), gain.shape)
        if gain[first, last] <= 0:
            break
        tour[first + 1 : last + 1] = tour[last:first:-1]
    return tour[1:-1].tolist()
