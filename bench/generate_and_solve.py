"""Generate and Solve: how near it comes to a known optimum, and how it compares with the other methods at equal time.

Every run uses HiGHS on one thread. A seed changes the method's random choices, not the network.
"""

import argparse
import statistics
from typing import Any

from bench.period_cases import THESIS_ROWS, grid, print_row
from colgen import plan_periods
from colgen.periods.genetic import Evolution

GENETIC = "generate-and-solve"
METHODS: dict[str, dict[str, Any]] = {
    "MILP (default start)": {},
    "MILP alone": {"start": "none"},
    "adapter": {"method": "from-lifetime"},
    "Generate and Solve": {"method": GENETIC, "evolution": Evolution(patience=None)},
    "the same, seeded with columns": {"method": GENETIC, "evolution": Evolution(patience=None, column_share=0.25)},
}


def optimum(args: argparse.Namespace) -> None:
    row = THESIS_ROWS[3]
    print_row("Seed", "Objective", "Above the optimum", "Generations", "Seconds", heading=True)
    for seed in range(args.seeds):
        plan = plan_periods(**row.settings(), method=GENETIC, threads=1, seed=seed, time_limit=args.cap)
        excess = f"{round(plan.objective / row.objective - 1, 9) + 0:.3%}"
        print_row(seed, f"{plan.objective:.3f}", excess, len(plan.generations), f"{plan.seconds:.3g}")


def equal_time(args: argparse.Namespace) -> None:
    for reach in args.ranges:
        _equal_time_at(reach, args)


def _equal_time_at(reach: float, args: argparse.Namespace) -> None:
    settings = {"instance": grid(args.sensors, 20, reach), "periods": args.periods, "period_length": args.hours}
    print(f"\n{settings['instance'].name}, {args.periods} periods of {args.hours:g} h, {args.seconds:g} s a run\n")
    print_row("Method", "Median", "Best", "Worst", "Unmet %", "Best bound", "Proved", "Mean s", heading=True)
    for name, method in METHODS.items():
        plans = [
            plan_periods(**settings, **method, threads=1, seed=seed, time_limit=args.seconds)
            for seed in range(args.seeds)
        ]
        objectives = [plan.objective for plan in plans]
        print_row(
            name,
            *(f"{summary(objectives):.0f}" for summary in (statistics.median, min, max)),
            f"{statistics.mean(plan.unmet_percent for plan in plans):.2f}",
            f"{max(plan.lower_bound for plan in plans):.0f}",
            f"{sum(plan.status == 'optimal' for plan in plans)} of {len(plans)}",
            f"{statistics.mean(plan.seconds for plan in plans):.3g}",
        )


PARTS = {"optimum": optimum, "equal-time": equal_time}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--cap", type=float, default=60, metavar="S", help="for each run of `optimum`")
    parser.add_argument("--seconds", type=float, default=4, metavar="S", help="for each run of `equal-time`")
    parser.add_argument("--sensors", type=int, default=36, help="a square number")
    parser.add_argument("--periods", type=int, default=10)
    parser.add_argument("--hours", type=float, default=96)
    parser.add_argument("--ranges", type=float, nargs="+", default=[8.8, 6.6], help="at 6.6 batteries are scarce")
    args = parser.parse_args()
    plan_periods(grid(9, 12, 6), periods=3, period_length=96, start="adapter")  # loads the libraries and kernels
    for name in args.parts:
        print(f"\n## {name}\n")
        PARTS[name](args)


if __name__ == "__main__":
    main()
