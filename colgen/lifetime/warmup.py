"""Compiling the kernels, once for each installation."""

import contextlib
import threading
from collections.abc import Callable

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
        if folder is not None and (folder / "ready").exists():
            return
        if notify is not None:
            notify("Compiling the solver for this machine. That takes about half a minute, on the first run only.")
        try:
            _rehearse()
        except BaseException:
            _ready = False
            raise
        if folder is not None:
            with contextlib.suppress(OSError):
                (folder / "ready").touch()


def _rehearse() -> None:
    """Solve a small network that needs every kernel."""
    from colgen.lifetime.solving import solve
    from colgen.network.generators import generate

    if solve(generate(30, 40, 2, side=40, radio_range=12, seed=3), solver="cp-sat", threads=1).status == "interrupted":
        raise KeyboardInterrupt
