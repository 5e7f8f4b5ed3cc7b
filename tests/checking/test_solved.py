"""The checker on the solver's own results."""

from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from tests.support.tiny import tiny_instance

INSTANCES = Path(__file__).parents[2] / "instances"
INTEL = {"sinks": [(20.5, 15.5)]}


def check_both_ways(instance, result):
    """The true bound is proved, and one that is a little too low is refuted."""
    assert colgen.verify(instance, result, bound=True).faults == []
    if result.status == "optimal":
        lower = replace(result, status="time_limit", schedule=[], lifetime=0.0, gap=1.0)
        report = colgen.verify(instance, replace(lower, upper_bound=result.lifetime * (1 - 1e-5)), bound=True)
        assert len(report.faults) == 1 and "do not prove" in report.faults[0]


@pytest.mark.parametrize("seed", range(30))
def test_tiny_networks(seed):
    instance = tiny_instance(seed, wide=seed % 2 == 1)
    check_both_ways(instance, colgen.solve(instance, threads=2))


@pytest.mark.parametrize(
    ("name", "options"),
    [("orchard.json", {}), ("warehouse.json", {}), ("greenhouse.csv", {"ranges": [4, 8], "radio_range": 9})],
)
def test_examples(name, options):
    instance = colgen.read(INSTANCES / name, **options)
    result = colgen.solve(instance, threads=1)
    assert result.status == "optimal"
    check_both_ways(instance, result)


@pytest.mark.parametrize(
    ("name", "options", "lifetime"),
    [
        ("intel-lab/mote_locs_noheader.txt", {"ranges": [5, 10], "radio_range": 10, **INTEL}, 7.197390),
        ("iotlab/grenoble.csv", {"ranges": [2, 4], "radio_range": 5, "sinks": [(9, 34, 3)]}, 20),
        ("traffic/graph_sensor_locations_bay.csv", {"ranges": [1500, 3000]}, 13.6),
        ("zones/moyen_test_3.txt", {}, 395),
    ],
)
def test_published_files(shared, name, options, lifetime):
    instance = colgen.read(shared / "real" / name, **options)
    result = colgen.solve(instance, threads=1)
    assert result.lifetime == pytest.approx(lifetime, rel=1e-6)
    check_both_ways(instance, result)
