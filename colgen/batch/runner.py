"""Run a batch: find what is missing, keep the workers busy, and save each result as it comes."""

import contextlib
import dataclasses
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from queue import Empty
from typing import Any, Literal, NamedTuple

from msgspec.structs import astuple

from colgen.argument_types import checked
from colgen.batch.design import Design, Input
from colgen.batch.factors import factor_cells, factor_columns
from colgen.batch.rows import COLUMNS, SUMMARY, Row, read_rows
from colgen.batch.settings import check_installed
from colgen.batch.sources import result_name
from colgen.batch.store import Store
from colgen.batch.tables import tabulate
from colgen.batch.versions import usable_cores
from colgen.batch.workers.job import Job, Outcome, other_files, pack
from colgen.batch.workers.local import LocalPool, Pool, Report
from colgen.batch.workers.process import WorkerLimits
from colgen.documents.display.frames import to_frame
from colgen.documents.display.tables import as_html
from colgen.documents.display.wording import counted
from colgen.errors import ColgenError, InputError
from colgen.files.atomic import refuse_overwriting
from colgen.files.syntax.text import silent
from colgen.network.instance import Instance
from colgen.network.values import Allowed
from pricing.support.deadline import Deadline


class BatchParams(NamedTuple):
    summary_seconds: float = 30  # how often the summary is rewritten while the batch runs
    jobs_per_worker: int = 4  # a few wait, so that no worker idles while a result is saved, and memory stays flat
    poll_seconds: float = 0.1


PARAMS = BatchParams()


@dataclasses.dataclass
class Batch:
    """How far a batch has come. `reused`, `solved` and `failed` add up to `total` once it is complete."""

    summary: Path
    total: int
    reused: int = 0
    solved: int = 0
    failed: int = 0
    workers: int = 0
    seconds: float = 0.0
    startup_seconds: float = 0.0  # before the first run began
    interrupted: bool = False
    factors: list[str] = dataclasses.field(default_factory=list)

    @property
    def done(self) -> int:
        return self.reused + self.solved + self.failed

    @property
    def seconds_left(self) -> float | None:
        """An estimate from the pace so far."""
        made = self.solved + self.failed
        return (self.seconds - self.startup_seconds) / made * (self.total - self.done) if made else None

    def rows(self) -> list[Row]:
        return list(read_rows(self.summary))

    def to_frame(self, library: Literal["pandas", "polars"] | None = None) -> Any:
        """The summary, with a column for each factor, from the first of these libraries that is installed."""
        factors = factor_columns(self.factors)
        lines = [[*astuple(row), *factor_cells(row, list(factors))] for row in self.rows()]
        return to_frame([*COLUMNS, *factors.values()], lines, library)

    def _repr_html_(self) -> str:
        counts = f"{counted(self.total, 'run')}: {self.solved} solved, {self.reused} reused, {self.failed} failed."
        table = tabulate(self.rows)
        return as_html(table._replace(note=f"{counts} {table.note}".strip()))


@checked
def run_batch(
    inputs: Input | Iterable[Input],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    memory_limit: float | None = None,
    kill_after: float | None = None,
    read: Mapping[str, Any] | None = None,
    vary: Mapping[str, Any] | None = None,
    allow_code: bool = False,
    progress: Callable[[Batch], None] | None = None,
    notify: Callable[[str], None] = silent,
    **settings: Any,
) -> Batch:
    """Solve many instances, saving a result for each run and summary.csv in the folder `out`.

    Runs that `out` already holds, judged by content and settings, are not repeated. A run that fails gets a row with
    the status "error". Ctrl-C returns at once, with `interrupted` set.

    Parameters
    ----------
    inputs
        Instance files, folders, experiment files (.toml) or instances.
    jobs, scheduler
        Runs at a time (default: the cores divided by `threads`), or the address of a Dask scheduler.
    memory_limit, kill_after
        MiB and seconds at which a run is killed. `kill_after` defaults to 1.1 times `time_limit`, plus 10.
    read
        Options for `colgen.read`.
    vary
        By factor, its values. A factor is an option of `colgen.read`, a key of the instance, or a path into one, as in
        `{"coverage": [0.7, 1], "roles.0.power": [1, 2]}`.
    allow_code
        Let experiment files name methods, pricers and separators as "module:name". The `settings` always may.
    progress, notify
        Called with the batch after each run and while waiting; called with a sentence about skipped inputs.
    settings
        Arguments for `colgen.solve`, or with `periods` for `colgen.plan_periods`. A list gives a run for each value.
        They override an experiment file's. `threads` defaults to 1. A `method` may be a `functools.partial` or a
        callable object, and `method_params` may hold lists.
    """
    design = Design(as_list(inputs), Path(out), dict(read or {}), settings, notify, allow_code, vary)
    return run_design(design, Path(out), jobs, scheduler, WorkerLimits(kill_after, memory_limit), progress)


def as_list(inputs: Input | Iterable[Input]) -> list[Input]:
    return [inputs] if isinstance(inputs, str | os.PathLike | Instance) else list(inputs)


def run_design(
    design: Design,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    limits: WorkerLimits,
    progress: Callable[[Batch], None] | None,
) -> Batch:
    _check(jobs, scheduler, limits.memory, limits.kill_after)
    batch, store = Batch(out / SUMMARY, design.count, factors=design.factors), Store(out, design.factors)
    outputs = chain([batch.summary], (Path(out, result_name(run.name)) for run in design))
    refuse_overwriting(outputs, {path for run in design for path in (run.source.path, *other_files(run))})
    with store.opened():
        for number, run in enumerate(design):
            batch.reused += store.reuse(number, pack(run).row, result_name(run.name))
        if not scheduler:  # a cluster's workers have solvers of their own
            check_installed(
                {run.settings.get("solver", "auto") for n, run in enumerate(design) if n not in store.lines}
            )
        try:
            if batch.done < batch.total:
                pool = _pool(scheduler, jobs or max(1, usable_cores() // design.threads), limits)
                _Dispatcher(design, store, pool, batch, progress).run()
        except BaseException:
            with contextlib.suppress(ColgenError):  # the first fault is the one to report
                store.write_summary()
            raise
        store.write_summary()
    return batch


def _check(jobs: int | None, scheduler: str | None, memory_limit: float | None, kill_after: float | None) -> None:
    if jobs is not None:
        Allowed(1, 4096, whole=True).check(jobs, "jobs")
        if scheduler:
            raise InputError("with a scheduler, the cluster's workers decide how many runs go at a time", "jobs")
    for name, value in (("memory limit", memory_limit), ("kill after", kill_after)):
        if value is not None:
            Allowed(1e-3, 1e12).check(value, name)


def _pool(scheduler: str | None, jobs: int, limits: WorkerLimits) -> Pool:
    if not scheduler:
        return LocalPool(jobs, limits)
    from colgen.batch.workers.cluster import ClusterPool

    return ClusterPool(scheduler, limits)


@dataclasses.dataclass
class _Dispatcher:
    design: Design
    store: Store
    pool: Pool
    batch: Batch
    progress: Callable[[Batch], None] | None
    under_way: dict[int, str] = dataclasses.field(default_factory=dict)  # results' file names, by run number

    def run(self) -> None:
        clock = Deadline()
        with clock.catching_interrupts():
            try:
                self._dispatch(clock)
            except KeyboardInterrupt:
                clock.interrupt()
            finally:
                self.pool.close()
                while not self.pool.reports.empty():
                    if isinstance((report := self.pool.reports.get())[1], Outcome):
                        self._record(report)
        self.batch.interrupted, self.batch.seconds = clock.interrupted, clock.elapsed()

    def _dispatch(self, clock: Deadline) -> None:
        batch, missing, summarised = self.batch, self._missing(), time.monotonic()
        while batch.done < batch.total and not clock.interrupted:
            batch.workers = self.pool.slots()
            room = PARAMS.jobs_per_worker * max(batch.workers, 1) - len(self.under_way)
            for number, job in islice(missing, max(room, 0)):
                if job.row.error:
                    self.pool.reports.put((number, Outcome(job.row)))
                else:
                    self.pool.submit(number, job)
            with contextlib.suppress(Empty):
                self._record(self.pool.reports.get(timeout=PARAMS.poll_seconds))
            batch.seconds = clock.elapsed()
            if self.progress:
                self.progress(batch)
            if time.monotonic() > summarised + PARAMS.summary_seconds:
                self.store.write_summary()
                summarised = time.monotonic()

    def _missing(self) -> Iterator[tuple[int, Job]]:
        for number, run in enumerate(self.design):
            if number not in self.store.lines:
                self.under_way[number] = result_name(run.name)
                yield number, pack(run)

    def _record(self, report: Report) -> None:
        number, outcome = report
        if not isinstance(outcome, Outcome):
            raise outcome or ColgenError("a run was cancelled from outside the batch; finished runs are saved")
        self.store.save(number, outcome, self.under_way.pop(number))
        if outcome.document and not self.batch.solved:
            self.batch.startup_seconds = max(0.0, self.batch.seconds - (outcome.row.seconds or 0))
        self.batch.solved += outcome.document is not None
        self.batch.failed += outcome.document is None
