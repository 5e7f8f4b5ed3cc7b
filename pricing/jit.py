"""How kernels are compiled and where they are cached.

Kernels allocate nothing: callers hand them their arrays. That lets Numba leave out reference counting, which makes
them faster to run, to compile and to load. They release the GIL.
"""

import contextlib
import functools
import os
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


# Numba compiles a function anew for each type of integer and for each literal. These casts keep that to once.
signed = cast(Callable[[Any], int], np.int64)
as_index = cast(Callable[[Any], int], np.uint32)
flag = cast(Callable[[Any], bool], np.bool_)

_njit: Any = numba.njit
_config: Any = numba.config


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled = _njit(**_OPTIONS)(function)
    folder = cache_folder()
    if folder is not None and not _config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError), _numba_caching_in(folder):  # RuntimeError: nowhere to write
            compiled._cache = _LeanCache(function)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """A `step` that is pasted into its callers, which lets it return a view of an array."""
    return cast(Function, _njit(inline="always")(function))


def vectorised(function: Function) -> Function:
    """A `step` whose sums may be reordered, so that its loops use SIMD."""
    options = {**_OPTIONS, "fastmath": {"reassoc", "contract", "nsz"}}
    return cast(Function, _njit(**options, no_cpython_wrapper=True)(function))


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder for this version of the kernels, or None where there is none.

    Numba notices a change in a kernel's own file but not in the steps that it calls, hence the checksum.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    stamp = f"{zlib.crc32(sources + os.fsencode(__file__)):08x}-{numba.__version__}-{sys.implementation.cache_tag}"
    for root in _cache_roots():
        with contextlib.suppress(OSError):
            (root / stamp).mkdir(parents=True, exist_ok=True)
            if os.access(root / stamp, os.W_OK):
                return root / stamp
    return None


def _cache_roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "colgen")
    with contextlib.suppress(RuntimeError):
        yield Path.home() / ".cache" / "colgen"
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            private = Path(tempfile.gettempdir(), f"colgen-{os.getuid()}")
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # cached code runs, so it must be ours
                yield private


@contextlib.contextmanager
def _numba_caching_in(folder: Path) -> Iterator[None]:
    before, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        _config.CACHE_DIR = before


class _LeanCache(FunctionCache):
    """Loads machine code without first starting Numba's compiler, which would double the start-up time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged entry is only a miss
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk must not stop a solve
            super().save_overload(sig, data)
