"""The marker that says the kernels are compiled."""

import os

import pytest

import pricing
from colgen.lifetime import compilation as compilation
from colgen.lifetime import warmup


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Says whether a new process would compile before its clock starts."""

    def compile_kernels(share):
        (tmp_path / "kernels").mkdir(exist_ok=True)
        for name in ("a.nbi", "a.1.nbc"):
            (tmp_path / "kernels" / name).write_text("compiled")

    def start():
        notices = []
        monkeypatch.setattr(warmup, "_ready", False)
        warmup.warm_up(notices.append)
        return bool(notices)

    monkeypatch.setattr(warmup, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(compilation, "compile_kernels", compile_kernels)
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
