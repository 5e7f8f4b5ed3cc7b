from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the folder of reference and third-party files is not beside the project")
    return SHARED


def pytest_configure(config):
    """Compile once, before any worker or subprocess needs the kernels."""
    from colgen.lifetime.warmup import warm_up

    warm_up()
