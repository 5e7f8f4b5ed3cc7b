"""`colgen solve`."""

import argparse
import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from colgen.cli.common import (
    EXIT_CODES,
    add_output_arguments,
    deliver,
    interpreted_first,
    live_line,
    note,
    time_left,
    until_saved,
)
from colgen.cli.flags import add_flag, add_run_arguments
from colgen.cli.inputs import add_input_arguments, read_instance
from colgen.cli.recorded_flags import checkpoint_to, read_with_flags, with_flags
from colgen.documents.display.wording import STATUS_WORDS, counted, duration_text, gap_percent, lifetime_text, printable
from colgen.documents.result import (
    OPTIMALITY_GAP,
    Diagnosis,
    Result,
    Round,
    cycle_sentence,
    pricer_phrase,
    replan_facts,
    retries_phrase,
    season_facts,
)
from colgen.files.notes import WARNING
from colgen.lifetime.choices import SOLVER_NAMES, SOLVERS
from colgen.lifetime.user.loading import is_reference
from pricing.support.deadline import Deadline

if TYPE_CHECKING:
    from colgen.network.instance import Instance

PROOFS = {
    "weakest targets": "the batteries around the weakest targets",
    "relaxation": "the relaxation LP",
    "relaxation with cuts": "the relaxation LP with cuts",
    "search": "the built-in branch and cut",
    "enumeration": "the built-in enumeration",
    **{key: f"exact pricing with {name}" for key, name in SOLVER_NAMES.items()},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_solve_arguments(parser)
    add_flag(parser, "warm_start")
    add_flag(parser, "cycle")
    add_output_arguments(parser)


def add_solve_arguments(parser: argparse.ArgumentParser) -> None:
    """For every command that ends in a call of `solve`, with `solve_settings`."""
    add_run_arguments(parser)
    add_flag(parser, "gap", default=OPTIMALITY_GAP)
    add_flag(parser, "method", "fast, textbook (the 2016 paper's), or your own as module:function", default="fast")
    add_flag(parser, "method_params")
    add_flag(parser, "pricer")
    add_flag(parser, "separator")
    add_flag(parser, "slot_search")
    add_flag(parser, "solver", choices=SOLVERS, default="auto")
    add_flag(parser, "solver_only")
    add_flag(parser, "solver_params")
    add_flag(parser, "dump_pricing")


def solve_settings(args: argparse.Namespace) -> dict[str, Any]:
    to_solver = {"solver_params": dict(args.solver_params or ()), "dump_pricing": args.dump_pricing}
    names = "threads", "seed", "gap", "method", "pricer", "separator", "slot_search", "solver", "solver_only"
    to_method = {"method_params": dict(args.method_params or ())}
    return to_solver | to_method | {name: getattr(args, name) for name in names}


def run(args: argparse.Namespace) -> int:
    clock = Deadline(args.time_limit)
    warm_start = read_with_flags(args, args.warm_start, as_start=True) if args.warm_start else None
    instance = read_instance(args)
    with until_saved():
        finish = partial(with_flags, args)
        return present(args, solved(args, instance, clock, finish, warm_start=warm_start, cycle=args.cycle))


def solved(
    args: argparse.Namespace, instance: "Instance", clock: Deadline, finish: Callable[[Result], Result], **more: Any
) -> Result:
    """Solve in the time that the clock has left. The result and every checkpoint go through `finish`."""
    from colgen.lifetime.solving import solve
    from colgen.lifetime.warmup import warm_up

    # What these do cannot be done twice.
    if args.pricer or args.separator or args.dump_pricing or is_reference(args.method):
        with clock.paused(), clock.catching_interrupts(raising=True):
            warm_up(note)
    with live_line() as show, contextlib.redirect_stdout(sys.stderr):  # a user's code may print
        more = solve_settings(args) | {"checkpoint": checkpoint_to(args, finish)} | more
        more["progress"] = lambda round_: show(progress_line(round_, instance.rates.time_unit))
        result = interpreted_first(lambda: solve(instance, time_limit=time_left(args, clock), **more), clock)
    return finish(result)


def present(args: argparse.Namespace, result: Result) -> int:
    """Print and save a result, and return its exit code."""
    for text in result.notes:
        note(text)
    deliver(args, result.to_json, "\n".join(summary(result)))
    return EXIT_CODES.get(result.status, 0)


def progress_line(round_: Round, time_unit: str | None = None) -> str:
    lifetime, bound = (duration_text(value, time_unit, 8) for value in (round_.lifetime, round_.upper_bound))
    bounds = f"lifetime {lifetime}  bound {bound}  gap {gap_percent(round_.gap)}"
    return f"{round_.seconds:6.1f} s  round {round_.number}  {bounds}"


def summary(result: Result) -> Iterator[str]:
    if result.diagnosis is not None:
        yield from _infeasibility(result.diagnosis)
    elif result.status == "unbounded":
        on_mains = any(slot.duration == math.inf for slot in result.schedule)
        harvest = f"the network lives on its harvest, by repeating {counted(len(result.schedule), 'slot')}"
        yield f"The lifetime is unbounded: {'mains-powered sensors alone can do the job' if on_mains else harvest}."
        yield from retries_lines(result)
    else:
        yield f"Lifetime {lifetime_text(result.lifetime, result.time_unit)}, {STATUS_WORDS[result.status].terminal}"
        yield from retries_lines(result)
        if result.upper_bound < math.inf:
            source = PROOFS.get(result.proof, result.proof)
            bound = duration_text(result.upper_bound, result.time_unit)
            yield f"  bound     {bound} (gap {gap_percent(result.gap)}), from {source}"
        if awake := [len(slot.roles) for slot in result.schedule]:
            spread = counted(max(awake), "sensor")
            spread = spread if min(awake) == max(awake) else f"{min(awake)} to {spread}"
            yield f"  schedule  {counted(len(awake), 'slot')}, with {spread} awake"
        calls = f"{counted(result.solver_calls, 'call')}, {result.solver_seconds:.3g} s"
        use = calls if result.solver_calls else "stood by and was not needed"
        if not is_reference(result.method):
            yield f"  solver    {SOLVER_NAMES.get(result.solver, result.solver.replace('highs', 'HiGHS'))} ({use})"
        if result.rules:
            yield f"  rules     {len(result.rules):,} from the separator"
        if result.pricer is not None:
            yield f"  pricer    {pricer_phrase(result.pricer, len(result.schedule))}"
        yield f"  time      {result.seconds:.3g} s, {counted(len(result.rounds), 'round')}"
    facts = season_facts(result) | replan_facts(result) if result.schedule else {}
    yield from (f"  {label.lower():10}{fact}" for label, fact in facts.items())
    if result.unreachable_area is not None:
        yield f"  area      {100 * result.unreachable_area:.3g}% of its points are out of every sensor's reach"
    if result.cycle is not None and result.schedule:
        yield cycle_sentence(result.cycle, result.time_unit)
    yield from (f"{WARNING}{warning}" for warning in result.warnings)


def retries_lines(result: Result) -> list[str]:
    return [f"  With retries {retries_phrase(result)}. --retries plans for them."] if result.with_retries else []


def _infeasibility(diagnosis: Diagnosis) -> Iterator[str]:
    yield f"Infeasible. {diagnosis.reason}"
    for label, ids in (
        ("targets that no sensor reaches, or too few", diagnosis.out_of_range),
        ("targets that need sensors cut off from the sinks", diagnosis.cut_off),
        ("sensors with no path to a sink", diagnosis.stranded_sensors),
    ):
        if ids:
            shown = ", ".join(printable(name) for name in ids[:10])
            yield f"  {label}: {shown}" + (f" and {len(ids) - 10} more (see --json)" if len(ids) > 10 else "")
