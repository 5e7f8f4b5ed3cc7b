"""The marker that says the kernels are compiled."""

import importlib
import os
from pathlib import Path

import pytest
from numba.extending import is_jitted

import colgen
import pricing
from colgen.lifetime import compilation as compilation
from colgen.lifetime import warmup
from pricing.support.deadline import Deadline


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Says whether a new process would compile before its clock starts."""

    def compile_kernels():
        (tmp_path / "kernels").mkdir(exist_ok=True)
        for name in ("a.nbi", "a.1.nbc"):
            (tmp_path / "kernels" / name).write_text("compiled")

    def start():
        notices = []
        monkeypatch.setattr(warmup, "_ready", False)
        warmup.warm_up(notices.append)
        return bool(notices)

    monkeypatch.setattr(warmup, "cache_folder", lambda: tmp_path)
    monkeypatch.setitem(compilation.COMPILERS, "solver", compile_kernels)
    return start


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "ready-*"])
@pytest.mark.parametrize("harm", [os.unlink, lambda path: os.truncate(path, 3)], ids=["lost", "cut short"])
def test_a_harmed_cache_is_compiled_again_before_the_clock(compiles, tmp_path, pattern, harm):
    assert [compiles(), compiles()] == [True, False]
    harm(next(tmp_path.rglob(pattern)))
    assert [compiles(), compiles()] == [True, False]


def test_the_marker_follows_dates_in_subfolders(compiles, tmp_path, monkeypatch):
    source = tmp_path / "pricing" / "part" / "steps.py"
    source.parent.mkdir(parents=True)
    source.touch()
    monkeypatch.setattr(pricing, "__file__", str(tmp_path / "pricing" / "__init__.py"))
    assert [compiles(), compiles()] == [True, False]
    os.utime(source, (1, 1))
    assert compiles()


def test_a_kernel_calls_only_what_its_cache_watches():
    """Numba watches a kernel's own file, and the cache's checksum watches pricing/."""
    root = Path(colgen.__file__).parents[1]
    paths = [path for path in (root / "colgen").rglob("*.py") if "@kernel" in path.read_text(encoding="utf-8")]
    assert paths
    for path in paths:
        module = importlib.import_module(".".join(path.relative_to(root).with_suffix("").parts))
        compiled = {name: each.py_func for name, each in vars(module).items() if is_jitted(each)}
        for function in (each for each in compiled.values() if each.__module__ == module.__name__):
            homes = {compiled[name].__module__ for name in function.__code__.co_names if name in compiled}
            assert [home for home in homes - {module.__name__} if not home.startswith("pricing.")] == []


@pytest.mark.parametrize("kernels", ["traffic", "barriers"])
def test_further_kernels_are_announced_and_compiled_once_for_each_cache(kernels, tmp_path, monkeypatch):
    compiled, told = [], []
    warmup.warm_up()
    monkeypatch.setattr(warmup, "cache_folder", lambda: tmp_path)
    monkeypatch.setitem(compilation.COMPILERS, kernels, lambda: compiled.append(1))
    for _ in range(2):
        monkeypatch.setattr(warmup, "_further", set())  # as in a new process
        warmup.interpreted_first(lambda: warmup.warm_up_for(kernels, Deadline()), Deadline(), told.append)
    assert len(compiled) == len(told) == 1 and kernels in told[0]
