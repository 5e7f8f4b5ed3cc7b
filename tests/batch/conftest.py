import pytest

import colgen
from colgen.lifetime.warmup import warm_up


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Otherwise every worker would compile the kernels for itself."""
    warm_up()


@pytest.fixture
def networks(tmp_path):
    """A folder of three small instances."""
    folder = tmp_path / "networks"
    folder.mkdir()
    for seed, name in enumerate("abc"):
        colgen.write(colgen.generate(12, 4, side=30, seed=seed), folder / f"{name}.json")
    return folder
