"""What a network holds, and what can be said about it without solving."""

from collections.abc import Iterable

import msgspec
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from colgen.lifetime.bounds.weakest import quick_bound, target_capacities
from colgen.network.compiled import Network, compile_network
from colgen.network.graphs import for_csgraph
from colgen.network.instance import Instance
from colgen.network.radio import links_to_sensors, links_to_sinks
from colgen.network.records import Traffic, Units

WEAKEST = 5


class Overview(msgspec.Struct, kw_only=True):
    """`extent` and `spans` hold least and greatest values. Infinite values are null in JSON."""

    name: str
    sensors: int
    dead_sensors: int
    mains_sensors: int
    targets: int
    required_targets: int
    sinks: int
    obstacles: int
    extent: dict[str, tuple[float, float]]
    spans: dict[str, tuple[float, float]]
    links: int | None = None  # directed, between living sensors and from them to sinks
    components: int | None = None  # of the living sensors, whichever way the links point
    stranded_sensors: int | None = None
    unreachable_area: float | None = None
    unserved_targets: int | None = None
    weakest_targets: dict[str, float] = {}  # by id: how long its sensors could keep it covered
    quick_bound: float | None = None
    units: Units | None = None
    time_unit: str | None = None
    always_on: bool = False
    traffic: Traffic | None = None
    rules: dict[str, str] = {}  # a few words on each key of rules that the network has
    seasons: tuple[tuple[float, float], ...] = ()


def count(instance: Instance) -> Overview:
    """The part of the overview that needs only the nodes."""
    arrays, nodes = instance.arrays, (*instance.sensors, *instance.targets, *instance.sinks)
    rates = {
        key: [getattr(instance, key) if (own := getattr(s, key)) is None else own for s in instance.sensors]
        for key in ("sleep_power", "harvest")
    }
    return Overview(
        name=instance.name,
        sensors=len(instance.sensors),
        dead_sensors=int(((arrays.battery == 0) & (instance.rates.net_harvest <= 0)).sum()),
        mains_sensors=int(np.isinf(arrays.battery).sum()),
        targets=len(arrays.target_ids),
        required_targets=arrays.required,
        sinks=len(instance.sinks),
        obstacles=len(instance.obstacles),
        extent=_spans(**{axis: [getattr(node, axis) for node in nodes] for axis in ("x", "y", "lat", "lon", "z")}),
        spans=_spans(
            battery=arrays.battery,
            capacity=instance.capacities,
            degree=arrays.degree,
            **{key: own for key, own in rates.items() if any(own)},
        ),
        units=instance.units,
        time_unit=instance.rates.time_unit,
        always_on=instance.always_on,
        traffic=instance.traffic,
        rules=_rules_in_words(instance),
        seasons=instance.seasons,
    )


def _rules_in_words(instance: Instance) -> dict[str, str]:
    shares, points = instance.arrays.min_share, sum(len(grid.xyz) for grid in instance.arrays.barriers)
    least_and_most = dict.fromkeys((shares.min(), shares.max()) if len(shares) else [instance.min_share])
    words = {
        "rules": f"{len(instance.rules):,}",
        "conflict_range": f"{instance.conflict_range or 0:.8g}",
        "min_share": " to ".join(f"{share or 0:.8g}" for share in least_and_most),
        "active_sinks": f"at most {instance.active_sinks}",
        "detection": f"fades, and needs a confidence of {instance.confidence or 0:.8g}",
        "barriers": f"{len(instance.barriers):,}, with {points:,} points",
    }
    return {key: words[key] for key in instance.rule_keys()}


def overview(instance: Instance) -> Overview:
    facts, network = count(instance), compile_network(instance)
    roles = [*(instance.roles or ()), *(role for sensor in instance.sensors for role in sensor.roles or ())]
    facts.spans |= _spans(
        sensing_range=[reach for role in roles for reach in (role.range, *(role.senses or {}).values())],
        power=network.options.power,
        rate=[role.rate for role in roles] if instance.traffic else (),
        radio_range=instance.arrays.radio_range if instance.links is None else (),
    )
    facts.dead_sensors = int((~network.alive).sum())
    if instance.links is not None or not np.isnan(instance.arrays.radio_range + instance.arrays.sensor_xyz[:, 0]).any():
        _add_radio(facts, network)
    capacities = target_capacities(network)
    weakest = np.argsort(capacities, kind="stable")[:WEAKEST]
    facts.weakest_targets = {instance.arrays.target_ids[i]: float(capacities[i]) for i in weakest}
    facts.unserved_targets = int((capacities == 0).sum())
    facts.unreachable_area = network.unreachable_area()
    facts.quick_bound = float(quick_bound(network))
    return facts


def _spans(**columns: Iterable[float | None]) -> dict[str, tuple[float, float]]:
    arrays = {key: np.array(column, float) for key, column in columns.items()}
    finite = {key: array[np.isfinite(array)] for key, array in arrays.items()}
    return {key: (float(array.min()), float(array.max())) for key, array in finite.items() if len(array)}


def _add_radio(facts: Overview, network: Network) -> None:
    instance, living = network.instance, np.flatnonzero(network.alive)
    lists, size = links_to_sensors(instance), len(instance.sensors)
    graph = csr_array((np.ones(len(lists.items), bool), lists.items, lists.start), shape=(size, size))
    graph = for_csgraph(graph[living][:, living])
    sinks_reached = links_to_sinks(instance).sizes()[living]
    facts.links = int(graph.nnz - graph.diagonal().sum() + sinks_reached.sum())
    facts.components = int(connected_components(graph, connection="weak")[0])
    if instance.sinks:
        hops = dijkstra(graph.T, indices=np.flatnonzero(sinks_reached), unweighted=True, min_only=True)
        facts.stranded_sensors = int(np.isinf(hops).sum())
