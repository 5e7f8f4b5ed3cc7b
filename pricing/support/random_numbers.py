"""Seeded random numbers for kernels: xorshift64*, whose whole state is one array cell."""

import numpy as np

from pricing.support.jit import signed, step


def new_rng(seed: int, stream: int = 0) -> np.ndarray:
    mixed = (seed * 0x9E3779B97F4A7C15 + (stream + 1) * 0xBF58476D1CE4E5B9) % (1 << 64)
    return np.array([mixed or 1], np.uint64)


@step
def uniform(rng: np.ndarray) -> float:
    state = rng[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    rng[0] = state
    return signed((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11)) * 2.0**-53


@step
def pick(rng: np.ndarray, items: np.ndarray) -> int:
    return signed(items[int(uniform(rng) * len(items))])
