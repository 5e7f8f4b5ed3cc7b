"""Do one job, inside a worker process."""

import contextlib
import pickle
import re
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

import colgen
from colgen.batch.experiment import FILE_KEYS, Keywords
from colgen.batch.rows import Row
from colgen.batch.scores import Point, with_integral
from colgen.batch.settings import call_arguments
from colgen.batch.sources import decoded
from colgen.batch.user_code import refuse_edited
from colgen.batch.versions import provenance
from colgen.batch.workers.job import Job, Outcome
from colgen.files.reading import amend
from colgen.lifetime.user.loading import is_reference, load


def prepare(job: Job) -> None:
    """Load the code that the job needs, so that no run's time includes that."""
    with contextlib.suppress(Exception):  # the run itself will meet the fault and report it
        method = "" if is_reference(job.row.method) else job.row.method
        _warm_up_for(job.row.task, method or "fast", job.row.solver or "auto")


@cache
def _warm_up_for(task: str, method: str, solver: str) -> None:
    from colgen.lifetime.warmup import warm_up, warm_up_for
    from pricing.support.deadline import Deadline

    warm_up()
    warm_up_for("traffic", Deadline())  # a run that compiled would be killed for overrunning its limit
    warm_up_for("barriers", Deadline())
    instance = colgen.generate(6, 2, side=20, battery=2200)
    if (task, method) == ("lifetime", "fast"):  # the smallest networks are solved before most kernels load
        instance = colgen.generate(30, 40, 2, side=40, radio_range=12, seed=3)
    if task == "periods":
        colgen.plan_periods(instance, periods=1, period_length=1, time_limit=1, threads=1)
    else:
        colgen.solve(instance, method=method, solver=solver, time_limit=1, threads=1)
        if solver != "auto":  # which the fast method seldom loads
            colgen.solve(instance, method="textbook", solver=solver, gap=0.99, time_limit=1, threads=1)


def solve_job(job: Job, scratch: Path, scoring: Callable[[], None] = lambda: None) -> Outcome:
    """`scoring` is called once a user's method has returned: what follows is not held to the run's time limit."""
    row = replace(job.row, **provenance())
    copies = {path: scratch / "files" / str(number) / Path(path).name for number, path in enumerate(job.files)}
    try:
        for path, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(job.files[path])
        options = _redirected(job.options, copies)
        instance = colgen.read(copies[job.path], **options) if job.path else colgen.generate(**job.recipe or {})
        instance = amend(instance, **options) if options and not job.path else instance
        row = _with_size(row, instance)
        refuse_edited(job.code or {})
        told = {"progress": lambda _: scoring()} if is_reference(row.method) else {}
        result = replace(_solve(instance, _redirected(_with_method(job), copies) | told), read_with=job.read_with)
        # A stray NumPy number must not cost a finished run.
        row = msgspec.convert(msgspec.to_builtins(_with_result(row, result), enc_hook=float), Row)
        return Outcome(row, msgspec.json.encode(result, enc_hook=float))
    except Exception as error:
        message = str(error) if isinstance(error, colgen.ColgenError) else f"{type(error).__name__}: {error}"
        for path, copy in copies.items():
            message = message.replace(str(copy), path)
        return Outcome(replace(row, error=re.sub(r"\s+", " ", decoded(message))[:1000]))
    finally:
        shutil.rmtree(scratch / "files", ignore_errors=True)


def _with_method(job: Job) -> Keywords:
    """The settings. An object holds its parameters already."""
    if not job.pickled:
        return job.settings
    load(job.row.method)  # which finds the object's module in the working folder too
    settings = {key: value for key, value in job.settings.items() if not key.startswith("method_params.")}
    return settings | {"method": pickle.loads(job.pickled)}


def _solve(instance: colgen.Instance, settings: Keywords) -> Any:
    solve: Any = colgen.plan_periods if "periods" in settings else colgen.solve
    return solve(instance, **call_arguments(settings))


def _redirected(table: Keywords, copies: dict[str, Path]) -> Keywords:
    return table | {key: str(copies[table[key]]) for key in FILE_KEYS if str(table.get(key)) in copies}


def _with_size(row: Row, instance: colgen.Instance) -> Row:
    sensors, targets = len(instance.sensors), len(instance.arrays.target_ids)
    roles = max((len(instance.roles_of(sensor)) for sensor in instance.sensors), default=0)
    return replace(row, sensors=sensors, targets=targets, group=row.group or f"s{sensors}-t{targets}-r{roles}")


def _with_result(row: Row, result: Any) -> Row:
    shared = ("status", "gap", "seconds", "method", "solver", "threads")
    row = replace(row, **{name: getattr(result, name) for name in shared})
    if row.task == "lifetime":
        row = replace(row, time_unit=result.time_unit or "", solver_calls=result.solver_calls, proof=result.proof)
        row = with_integral(row, [Point(each.seconds, each.lifetime, each.upper_bound) for each in result.rounds])
        if is_reference(row.method):  # it has no rounds, and calls no solver of ours
            return replace(row, lifetime=result.lifetime, upper_bound=result.upper_bound, solver_calls=None)
        row = replace(row, solver_seconds=result.solver_seconds)
        if use := result.pricer:
            row = replace(row, pricer_columns=use.columns, pricer_seconds=use.seconds)
            row = replace(row, pricer_faults=use.invalid + use.false_bounds)
        return replace(row, lifetime=result.lifetime, upper_bound=result.upper_bound, iterations=len(result.rounds))
    row = replace(row, energy=result.energy, unmet_percent=result.unmet_percent)
    row = replace(row, lifetime=result.covered_lifetime, iterations=len(result.generations or result.steps))
    if result.covered_periods_bound is None:
        return replace(row, objective=result.objective, lower_bound=result.lower_bound)
    return replace(row, upper_bound=result.covered_periods_bound * result.period_length)
