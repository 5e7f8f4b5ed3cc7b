"""Batches whose runs are made in the test's own process, which saves the seconds that a worker takes to start."""

import pickle
from queue import SimpleQueue

import pytest

from colgen.batch import runner
from colgen.batch.workers.solve_job import solve_job


def run_inline(monkeypatch, folder):
    class Pool:
        reports = SimpleQueue()

        def slots(self):
            return 1

        def submit(self, number, job):
            self.reports.put((number, solve_job(pickle.loads(pickle.dumps(job)), folder / ".scratch")))

        def close(self):
            pass

    monkeypatch.setattr(runner, "_pool", lambda *_: Pool())


@pytest.fixture
def inline(tmp_path, monkeypatch):
    """Also makes `tmp_path` the working folder."""
    run_inline(monkeypatch, tmp_path)
    monkeypatch.chdir(tmp_path)
