"""Compiling and caching a tiny kernel, with and without Numba's internals."""

import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from llvmlite import binding as llvm
from numba.core import caching, cpu

import pricing.support.jit
from pricing.support.sparse import Lists

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture
def load_jit(tmp_path, monkeypatch):
    """Runs a copy of pricing/jit.py as a new process would, with a cache of its own."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    copy = shutil.copy(pricing.support.jit.__file__, tmp_path)
    return lambda: SimpleNamespace(**runpy.run_path(copy))


def first(values):
    return values[0]


def cache_hits(jit):
    compiled = jit.kernel(first)
    assert compiled(np.array([7.0])) == 7
    assert Path(compiled.stats.cache_path).parent == jit.cache_folder()
    return sum(compiled.stats.cache_hits.values())


def test_this_numba_has_the_internals_that_make_the_start_quick(load_jit):
    jit = load_jit()
    assert {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"} <= jit._STEP_OPTIONS.keys()
    assert type(jit.kernel(first)._cache) is jit._LeanCache
    assert hasattr(jit._LeanCache, "_load_overload")


@pytest.mark.parametrize("missing", [(caching, "FunctionCache"), (cpu, "CPUTargetOptions")], ids=lambda pair: pair[1])
def test_kernels_compile_and_are_cached_without_an_internal(load_jit, monkeypatch, missing):
    with monkeypatch.context() as patch:
        patch.delattr(*missing)
        jit = load_jit()
    assert type(jit.kernel(first)._cache) is caching.FunctionCache
    assert [cache_hits(jit), cache_hits(jit)] == [0, 1]


def test_an_option_that_numba_has_dropped_is_left_out(load_jit):
    assert load_jit()._if_known(_nrt=False, no_such_option=True) == {"_nrt": False}


def test_the_cache_is_used_when_the_private_load_has_changed(load_jit, monkeypatch):
    jit, load = load_jit(), caching.Cache._load_overload
    monkeypatch.setattr(caching.Cache, "load_overload", load)
    monkeypatch.delattr(caching.Cache, "_load_overload")
    assert [cache_hits(jit), cache_hits(jit)] == [0, 1]


def test_a_damaged_entry_is_compiled_again(load_jit):
    jit = load_jit()
    cache_hits(jit)
    (index,) = jit.cache_folder().rglob("*.nbi")
    index.write_bytes(b"damaged")
    assert [cache_hits(jit), cache_hits(jit)] == [0, 1]


@pytest.mark.parametrize(
    "change",
    [
        (llvm, "get_host_cpu_name", lambda: "another"),
        (llvm, "get_host_cpu_features", lambda: llvm.FeatureMap(another=True)),
        (numba.config, "CPU_NAME", "another"),
        (numba.config, "CPU_FEATURES", "+another"),
        (numba.config, "DISABLE_JIT", 1),
    ],
    ids=lambda change: change[1],
)
def test_each_kind_of_processor_has_its_own_folder(load_jit, monkeypatch, change):
    before = load_jit().cache_folder()
    assert load_jit().cache_folder() == before
    monkeypatch.setattr(*change)
    assert load_jit().cache_folder() != before


def test_the_folder_follows_the_sources_in_subfolders(load_jit, tmp_path):
    (tmp_path / "part").mkdir()
    (tmp_path / "part" / "steps.py").write_text("a = 1")
    before = load_jit().cache_folder()
    (tmp_path / "part" / "steps.py").write_text("a = 2")
    assert load_jit().cache_folder() != before


def first_of_pair(pair):
    return pair.items[0]


@pytest.mark.parametrize("fingerprints", [True, False])
def test_a_prepared_call_follows_the_types_and_the_contents_of_its_arrays(load_jit, monkeypatch, fingerprints):
    with monkeypatch.context() as patch:
        if not fingerprints:
            patch.delattr(numba._dispatcher, "compute_fingerprint")
        jit = load_jit()
    compiled = jit.kernel(first_of_pair)
    for items in np.zeros(2), np.zeros(2, np.int64):  # of one width, which the machine code cannot tell apart
        call = jit.prepared(compiled, Lists(np.zeros(1), items))
        items[0] = 7
        assert call() == 7
        assert (call.func is not compiled) == fingerprints
