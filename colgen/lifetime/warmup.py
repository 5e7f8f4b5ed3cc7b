"""Compiling the kernels, once for each installation."""

import contextlib
import threading
import zlib
from collections.abc import Callable
from pathlib import Path

import pricing
from pricing.jit import cache_folder

_lock = threading.RLock()
_ready = False


def warm_up(notify: Callable[[str], None] | None = None) -> None:
    """Make sure that no solve has to compile while its clock runs. `notify` is told if that will take a while."""
    global _ready
    with _lock:
        if _ready:
            return
        folder = cache_folder()
        _ready = True  # the rehearsal solves, and so comes back here
        marker = None if folder is None else folder / _marker_name()
        if marker is not None and marker.exists():
            return
        if notify is not None:
            notify("Compiling the solver for this machine. Only the first run does that; allow up to a minute.")
        try:
            from colgen.lifetime.rehearsal import rehearse

            rehearse(share=folder is not None)
        except BaseException:
            _ready = False
            raise
        if marker is not None:
            with contextlib.suppress(OSError):
                marker.touch()


def _marker_name() -> str:
    """Numba recompiles a kernel whose file has a new date, as after a reinstall, so the marker follows the dates."""
    lifetime = Path(__file__).parent
    folders = lifetime, lifetime.parent / "network", Path(pricing.__file__).parent
    dates = sorted(path.stat().st_mtime_ns for folder in folders for path in folder.glob("*.py"))
    return f"ready-{zlib.crc32(repr(dates).encode()):08x}"
