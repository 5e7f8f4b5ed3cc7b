"""Made-up meshes whose links have delivery rates like those that surveys find."""

import math

import numpy as np
from scipy.spatial import KDTree

import colgen

SPACING, REACH = 10.0, 26.0  # about the distance between neighbours, and the longest link
HALF_LOST = 19.0  # the usual distance at which half the packets arrive


def mesh(sensors: int, seed: int, retries: str | None = "acknowledged") -> colgen.Instance:
    """Always on. Short links are good, long ones vary widely, and the two ways of a link differ."""
    rng, side = np.random.default_rng(seed), SPACING * math.sqrt(sensors)
    cells = rng.permutation((columns := math.ceil(math.sqrt(sensors))) ** 2)[:sensors]
    places = (np.column_stack(np.divmod(cells, columns)) + rng.random((sensors, 2))) * side / columns
    places = np.vstack([places, side * rng.uniform(0.2, 0.8, 2)])
    pairs = KDTree(places).query_pairs(REACH, output_type="ndarray")
    felt = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1) * rng.lognormal(0, 0.2, len(pairs))
    ids, links = [*(f"s{i}" for i in range(sensors)), "gateway"], []
    for ends in (pairs, pairs[:, ::-1]):
        rates = (1 / (1 + (felt * rng.lognormal(0, 0.08, len(felt)) / HALF_LOST) ** 8)).round(2)
        links += [(ids[a], ids[b], rate) for (a, b), rate in zip(ends.tolist(), rates.tolist(), strict=True) if rate]
    return colgen.Instance(
        name=f"mesh-s{sensors} seed {seed}",
        sensors=[colgen.Sensor(name, *place) for name, place in zip(ids[:-1], places[:-1].tolist(), strict=True)],
        sinks=[colgen.Sink(ids[-1], *places[-1].tolist())],
        links=links,
        battery=2400,
        roles=[colgen.Role(range=0, power=0.008, rate=1920)],
        always_on=True,
        traffic=colgen.Traffic(send=5e-6, receive=4e-6, retries=retries),  # type: ignore[arg-type]
    )
