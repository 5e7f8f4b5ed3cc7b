"""The folder's lock and the workers' shield from Ctrl-C. Windows is imitated: these have not run there."""

import errno
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import colgen
from colgen import subprocesses
from colgen.batch import store
from colgen.batch.sources import MARKER

fcntl = pytest.importorskip("fcntl")
WINDOWS = SimpleNamespace(platform="win32")


def test_the_lock_of_the_first_release_is_respected(tmp_path):
    with open(tmp_path / MARKER, "ab") as marker:
        fcntl.flock(marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(colgen.ColgenError, match="another batch"), store.Store(tmp_path).opened():
            pass


def test_windows_locks_the_folder_until_the_batch_ends(tmp_path, monkeypatch):
    def locking(descriptor, mode, length):
        assert mode == "without waiting" and length > 0
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(errno.EACCES, "Permission denied") from None

    monkeypatch.setattr(store, "sys", WINDOWS)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK="without waiting"))
    monkeypatch.setitem(sys.modules, "fcntl", None)
    for _ in range(2):
        refused = pytest.raises(colgen.ColgenError, match="another batch")
        with store.Store(tmp_path).opened(), refused, store.Store(tmp_path).opened():
            pass


def test_a_shielded_child_is_outside_the_group_that_ctrl_c_reaches(monkeypatch):
    command = [sys.executable, "-S", "-c", "import os; print(os.getpgrp())"]
    assert int(subprocess.check_output(command, **subprocesses.shielded_from_ctrl_c())) != os.getpgrp()
    monkeypatch.setattr(subprocesses, "sys", WINDOWS)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    assert subprocesses.shielded_from_ctrl_c() == {"creationflags": 0x200}
