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
            notify("Compiling the solver for this machine. Only the first run does that, in under a minute.")
        try:
            from colgen.lifetime.rehearsal import rehearse

            rehearse(share=folder is not None)
        except BaseException:
            _ready = False
            raise
        if folder is not None:
            with contextlib.suppress(OSError):
                (folder / "ready").touch()
