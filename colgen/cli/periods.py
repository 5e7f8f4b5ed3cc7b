"""colgen periods"""

import argparse

from colgen.cli.common import EXIT_CODES, deliver, live_line, note, output_path, time_left, until_saved
from colgen.cli.flags import add_flag
from colgen.cli.inputs import read_instance
from colgen.cli.period_flags import add_period_arguments, model_settings, run_settings
from colgen.cli.recorded_flags import checkpoint_to, read_with_flags, with_flags
from colgen.documents.display.wording import printable
from colgen.documents.plan import Plan
from colgen.errors import InputError
from colgen.files.atomic import write_atomically
from colgen.periods.formulations.exact import FORMULATIONS
from colgen.periods.methods import METHODS, STARTS
from colgen.periods.planning import export_periods, plan_periods
from pricing.support.deadline import Deadline

_MOST_PERIODS, _MOST_IDS = 30, 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_flag(parser, "periods")
    add_flag(parser, "period_length")
    add_flag(parser, "method", "default: milp, or from-lifetime with --schedule", choices=METHODS)
    add_flag(parser, "formulation", choices=list(FORMULATIONS), default="compact")
    add_flag(parser, "start", choices=STARTS, default="auto")
    add_flag(parser, "schedule")
    add("--save-schedule", type=output_path, metavar="FILE", help="save the covered periods as a lifetime result")
    add("--export", type=output_path, metavar="FILE", help="write the MILP as .lp or .mps instead of solving it")
    add_period_arguments(parser)


def run(args: argparse.Namespace) -> int:
    clock = Deadline(args.time_limit)
    schedule = read_with_flags(args, args.schedule, as_start=True) if args.schedule else None
    instance, settings = read_instance(args), model_settings(args) | {"formulation": args.formulation}
    if args.export:
        if args.output or args.json or args.save_schedule:
            raise InputError("solves nothing, so there is no plan for -o, --json or --save-schedule", "--export")
        export_periods(instance, args.export, **settings)
        note(f"Wrote {args.export}")
        return 0
    if args.save_schedule and args.model == "static":
        raise InputError("the static model ignores batteries and routes, so it gives no schedule", "--save-schedule")
    settings |= run_settings(args)
    settings["time_limit"] = time_left(args, clock)  # reading counts against the limit
    with until_saved():
        with live_line() as show:
            plan = plan_periods(
                instance,
                method=args.method or ("from-lifetime" if args.schedule else "milp"),
                start=args.start,
                schedule=schedule,
                progress=lambda step: show(
                    f"objective {step.objective:.9g}, bound {step.lower_bound:.9g} ({step.step})"
                ),
                notify=note,
                **settings,
                checkpoint=checkpoint_to(args),
            )
        return _present(args, with_flags(args, plan))


def _present(args: argparse.Namespace, plan: Plan) -> int:
    def save_schedule() -> None:
        if args.save_schedule:
            write_atomically(args.save_schedule, plan.to_result().to_json() + "\n")

    for text in plan.notes:
        note(f"Note: {text}")
    deliver(args, plan.to_json, "\n".join([*_headline(plan), *_periods(plan)]), save_schedule)
    return EXIT_CODES.get(plan.status, 0)


def _headline(plan: Plan) -> list[str]:
    found = f"; found by: {plan.found_by}" if plan.found_by else ""
    lines = [f"Status     {plan.status} after {plan.seconds:.2f} s ({plan.model}, {plan.method}{found})"]
    if plan.covered_periods_bound is None:
        lines.append(f"Objective  {plan.objective:.11g} (proved bound {plan.lower_bound:.11g}, gap {plan.gap:.2%})")
        lines.append(f"Covered    {plan.covered_periods} of {len(plan.periods)} periods")
    else:
        lines.append(f"Covered    {plan.covered_periods} periods (proved bound {plan.covered_periods_bound})")
    causes = ("activation", "maintenance", "reception", "transmission")
    parts = ", ".join(f"{cause} {sum(getattr(each, cause) for each in plan.sensors.values()):.6g}" for cause in causes)
    return [*lines, f"Energy     {plan.energy:.9g} ({parts})", f"Unmet      {plan.unmet_percent:.4g}% of the points"]


def _periods(plan: Plan) -> list[str]:
    lines = ["", "Period      Energy  Unmet  Awake"] if plan.periods else []
    for number, period in enumerate(plan.periods[:_MOST_PERIODS], 1):
        ids = [printable(name) for name in period.roles]
        names = " ".join(ids[:_MOST_IDS]) + (" ..." if len(ids) > _MOST_IDS else "")
        lines.append(f"{number:>6}{period.energy:>12.7g}{len(period.unmet):>7}{len(ids):>7}  {names}".rstrip())
    if len(plan.periods) > _MOST_PERIODS:
        lines.append(f"and {len(plan.periods) - _MOST_PERIODS:,} more; --json lists them all")
    return lines
