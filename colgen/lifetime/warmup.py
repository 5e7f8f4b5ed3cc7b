"""Compiling the kernels, once for each installation and kind of processor."""

import contextlib
import json
import os
import threading
import zlib
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Literal, TypeVar

import colgen
import pricing
from colgen.argument_types import checked
from pricing.support.deadline import Deadline
from pricing.support.interpreter import NeedsCompiler, interpreting, is_interpreting
from pricing.support.jit import cache_folder, files_under

Outcome = TypeVar("Outcome")

INTERPRETED_SECONDS = 2.0  # for all the kernels of one try,
INTERPRETED_SHARE = 0.25  # and at most this share of a time limit
NOTICES = {
    "solver": "Compiling the solver for this machine. Only the first run does that; allow a minute or two.",
    "traffic": "Compiling the solver for traffic. Only the first such run does that; allow up to a minute.",
    "barriers": "Compiling the solver for barriers. Only the first such run does that; allow a few seconds.",
}

_lock = threading.RLock()
_ready = False
_further: set[str] = set()  # the other kernels that are ready
_notify: ContextVar[Callable[[str], None] | None] = ContextVar("notify", default=None)


def interpreted_first(
    work: Callable[[], Outcome], clock: Deadline, notify: Callable[[str], None] | None = None
) -> Outcome:
    """Do the work. Until the kernels are compiled, try it briefly without them, and else compile and do it again.

    The clock is then set back, so the second try has all of the time.
    """
    if not is_interpreting() and not _is_ready():
        with clock.paused(), clock.catching_interrupts(raising=True):
            seconds = min(INTERPRETED_SECONDS, INTERPRETED_SHARE * clock.remaining())
            with contextlib.suppress(NeedsCompiler), interpreting(seconds):
                return work()
            if clock.interrupted:
                raise KeyboardInterrupt
            warm_up(notify)
    told = _notify.set(notify or _notify.get())  # only the work knows whether it has traffic
    try:
        return work()
    finally:
        _notify.reset(told)


@checked
def warm_up(notify: Callable[[str], None] | None = None) -> None:
    """Make sure that no solve has to compile while its clock runs. `notify` is told if that will take a while."""
    global _ready
    if is_interpreting():
        return
    with _lock:
        if _is_ready():
            return
        _ready = True  # compiling solves, and so comes back here
        try:
            _compile("solver", notify)
        except BaseException:
            _ready = False
            raise


def warm_up_for(kernels: Literal["traffic", "barriers"], deadline: Deadline) -> None:
    """The same for kernels that other networks never wait for. The clock stops meanwhile."""
    if not is_interpreting():
        with deadline.paused(), _lock:
            if kernels not in _further and not _is_cached(kernels):
                _compile(kernels, _notify.get())
            _further.add(kernels)


def _is_ready() -> bool:
    """Whether the kernels are compiled. If another thread is compiling them, this waits for it."""
    global _ready
    with _lock:
        _ready = _ready or _is_cached("solver")
        return _ready


def _compile(kernels: str, notify: Callable[[str], None] | None) -> None:
    """Then leave a marker, which holds the size of each of Numba's index and code files."""
    from colgen.lifetime.compilation import COMPILERS

    if notify:
        notify(NOTICES[kernels])
    COMPILERS[kernels]()
    if folder := cache_folder():
        with contextlib.suppress(OSError):
            paths = files_under(folder, ".nbi", ".nbc")
            sizes = {os.path.relpath(path, folder): os.stat(path).st_size for path in paths}
            (folder / _marker_name(kernels)).write_text(json.dumps(sizes))


def _marker_name(kernels: str) -> str:
    """Numba recompiles a kernel whose file has a new date, as after a reinstall, so the marker follows the dates."""
    package = Path(colgen.__file__).parent
    folders = package / "engine", package / "lifetime", package / "network", Path(pricing.__file__).parent
    dates = sorted(os.stat(path).st_mtime_ns for folder in folders for path in files_under(folder, ".py"))
    return f"ready-{kernels}-{zlib.crc32(repr(dates).encode()):08x}"


def _is_cached(kernels: str) -> bool:
    """Whether no file in the marker has been lost or cut short, as by a purge of old files. An index may grow."""
    if (folder := cache_folder()) is None:
        return False
    try:
        sizes = json.loads((folder / _marker_name(kernels)).read_bytes())
        return all(os.stat(f"{folder}{os.sep}{name}").st_size >= size for name, size in sizes.items())
    except (OSError, ValueError):
        return False
