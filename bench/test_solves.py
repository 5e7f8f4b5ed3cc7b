"""Whole solves: `pytest bench/test_solves.py`."""

import pytest

import colgen
from bench import cases


@pytest.fixture(scope="module", autouse=True)
def warm():
    cases.warm_up()


@pytest.mark.parametrize("name", cases.names("paper") + cases.names("sparse"))
def test_fast(benchmark, name):
    instance = cases.reference(name)
    result = benchmark.pedantic(colgen.solve, (instance,), {"solver": "cp-sat", "threads": 1}, rounds=2)
    assert cases.checked(instance, result).status == "optimal"


def test_fast_is_fifty_times_the_textbook(benchmark, capsys):
    instances = [cases.reference(name) for name in cases.names("paper")]
    ours = benchmark.pedantic(lambda: [cases.typical_fast(instance) for instance in instances], rounds=1)
    theirs = [cases.baseline(instance, 30) for instance in instances]
    ratio = cases.geometric_mean(b.seconds / a.seconds for a, b in zip(ours, theirs, strict=True))
    benchmark.extra_info["times faster"] = ratio
    with capsys.disabled():
        print(f"\nfast against textbook on Gurobi, stopped at 30 s: {ratio:.0f} times")
    assert all(result.status == "optimal" for result in ours)
    assert ratio >= 50
