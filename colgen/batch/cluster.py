"""Workers on a Dask cluster. Jobs carry their files, and each runs in a watched process, as it does locally."""

import contextlib
import time
import uuid
from queue import SimpleQueue
from typing import Any

from msgspec.structs import replace

from colgen.batch.job import Job, Outcome
from colgen.batch.local import Crew, Report
from colgen.batch.worker import Limits
from colgen.errors import ColgenError

try:
    import distributed
except ImportError as error:
    raise ColgenError("a scheduler needs Dask: install colgen's dask extra") from error

_crews: dict[str, Crew] = {}  # on a Dask worker, by batch


class ClusterPool:
    def __init__(self, address: str, limits: Limits) -> None:
        self.reports: SimpleQueue[Report] = SimpleQueue()
        self._address, self._limits, self._batch = address, limits, uuid.uuid4().hex
        self._futures: dict[int, Any] = {}
        self._slots, self._counted, self._closing = 0, -float("inf"), False
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TimeoutError) as error:
            raise ColgenError(f"{address}: cannot reach a Dask scheduler: {error}") from error

    def slots(self) -> int:
        """Workers come and go, so they are counted again every second."""
        if time.monotonic() > self._counted + 1:
            try:
                self._slots, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise self._lost(error) from error
        return self._slots

    def submit(self, number: int, job: Job) -> None:
        key = f"colgen-{self._batch}-{number}"
        try:
            future = self._client.submit(_run, key, self._batch, _Sealed(job, self._limits), key=key)
        except Exception as error:
            raise self._lost(error) from error
        self._futures[number] = future
        future.add_done_callback(lambda _: self.reports.put((number, self._collect(number, job))))

    def close(self) -> None:
        self._closing = True
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._client.cancel(list(self._futures.values()))
            self._client.run(_dismiss, self._batch, on_error="ignore", callback_timeout=2)
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)

    def _collect(self, number: int, job: Job) -> Outcome | BaseException | None:
        future = self._futures.pop(number)
        try:
            return future.result()
        except distributed.KilledWorker:
            return Outcome(replace(job.row, error="every Dask worker that tried this run died"))
        except Exception as error:
            if self._closing:
                return None
            if future.status == "error":
                return Outcome(replace(job.row, error=f"on a Dask worker: {type(error).__name__}: {error}"))
            return self._lost(error)

    def _lost(self, error: Exception) -> ColgenError:
        return ColgenError(f"{self._address}: lost the scheduler ({type(error).__name__}); finished runs are saved")


class _Sealed:
    """Dask looks for tasks and keys inside tuples and dicts, but not inside other objects."""

    def __init__(self, job: Job, limits: Limits) -> None:
        self.job, self.limits = job, limits


def _run(key: str, batch: str, sealed: _Sealed) -> Outcome | None:
    tasks = distributed.get_worker().state.tasks

    def cancelled() -> bool:
        """Dask cannot stop a running task, but marks one that nobody waits for."""
        return getattr(tasks.get(key), "state", "cancelled") == "cancelled"

    return _crews.setdefault(batch, Crew()).run(sealed.job, sealed.limits, cancelled)


def _dismiss(batch: str) -> None:
    _crews.setdefault(batch, Crew()).dismiss()
