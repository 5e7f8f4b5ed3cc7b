"""Run each page's `sh` and `python` blocks in order. A block with a title is a file that they use."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from colgen.cli.main import main
from tests.support.inline import run_inline

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search(r"^```(sh|python)$", page.read_text(), re.MULTILINE)]
WITH_WORKERS = ("batches.md", "experiments.md")  # other pages' batches start no process


def exit_code(line, page):
    """Starting a process takes a second. So only the README's commands, and lines that need a shell, get one."""
    if page.name != "README.md" and re.fullmatch(r"colgen [^|<>$*?#&;~`\\]*", line):
        return main(shlex.split(line)[1:])
    return subprocess.run(["bash", "-ec", line]).returncode


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capfd):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())  # naming a module of one's own adds the folder
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "agg")
    if page.name not in WITH_WORKERS:
        run_inline(monkeypatch, tmp_path)
    namespace, printed = {}, []
    for language, title, text in BLOCK.findall(page.read_text()):
        if title:
            Path(title).write_text(text)
        elif language == "sh":
            for line in text.splitlines():
                code, (out, err) = exit_code(line, page), capfd.readouterr()
                assert code == 0, f"{line}\n{out}{err}"
                printed += out.splitlines()
        elif language == "python":
            exec(text, namespace)
    assert set(re.findall(r"first line reads `([^`]+)`", page.read_text())) <= set(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_python_page_lists_every_public_name():
    names = re.findall(r" as ([^\W_]\w*)", (ROOT / "colgen/__init__.pyi").read_text())
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/python.md").read_text()))
    assert names and [name for name in names if name not in listed] == []
