import compileall
import gc
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from colgen.subprocesses import OBJECTS_BETWEEN_COLLECTIONS

SHARED = Path(__file__).resolve().parents[2] / "shared"
TRAFFIC = f"""import gc; gc.set_threshold({OBJECTS_BETWEEN_COLLECTIONS})
from colgen.lifetime.warmup import Deadline, warm_up_for; warm_up_for('traffic', Deadline())"""


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the folder of reference and third-party files is not beside the project")
    return SHARED


@pytest.fixture(autouse=True)
def _forget_users_modules(tmp_path_factory):
    """Tests write modules of the same name, and one that stayed imported or on the path would hide the next."""
    known, path, own = set(sys.modules), sys.path[:], str(tmp_path_factory.getbasetemp())
    yield
    sys.path[:] = [each for each in sys.path if each in path or not each.startswith(own)]
    for name in set(sys.modules) - known:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(own):
            del sys.modules[name]


def pytest_configure(config):
    """Compile once, before any worker or subprocess needs the kernels or the modules."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and the other core has tests to run
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C, which tests press
    if not hasattr(config, "workerinput"):
        from colgen.lifetime.warmup import warm_up

        for folder in ("colgen", "pricing", "tests/support"):  # even under PYTHONDONTWRITEBYTECODE, as pip does
            compileall.compile_dir(config.rootpath / folder, quiet=2)
        with subprocess.Popen([sys.executable, "-c", TRAFFIC], cwd=config.rootpath):
            warm_up()


def pytest_collection_finish():
    """Or every search for garbage would walk through thousands of collected tests."""
    gc.collect()
    gc.freeze()
