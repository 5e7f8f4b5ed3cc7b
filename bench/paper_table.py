"""Set our means beside Table I of Castaño, Velasco, Rossi and Sevaux (2016), for linear and for quadratic power.

Their instances are not public, so ours are other draws by the same recipe.
"""

import argparse
from statistics import fmean

import colgen
from bench import cases

# Lifetime, seconds and iterations, by ranges and then in the order of `paper_design`. Our copy lacks the last row.
PRINTED = {
    1: "4.60 0.4 57.2, 4.00 0.0 38.2, 3.20 0.2 26.2, 9.80 1.8 178.6, 8.40 1.6 127.6, 6.40 1.0 60.4, "
    "13.80 5.0 277.8, 11.40 3.8 208.4, 12.80 6.8 224.0",
    2: "7.03 0.4 71.0, 5.29 0.2 41.8, 4.58 0.4 41.2, 16.01 3.8 243.4, 11.30 1.6 94.2, 10.05 3.2 126.2, "
    "23.11 9.8 396.2, 17.65 5.2 181.0, 21.42 137.8 840.8",
    3: "8.14 0.8 90.0, 5.84 0.4 46.8, 4.71 0.2 34.4, 19.44 8.0 353.6, 14.03 2.8 145.8, 10.96 21.0 289.0, "
    "28.66 13.2 452.4, 22.19 10.2 271.8, 25.01 811.0 1472.0",
    4: "9.85 1.0 110.4, 6.31 0.6 59.0, 5.81 1.0 81.8, 22.31 17.4 532.6, 16.28 8.4 250.0, 11.88 38.0 375.6, "
    "33.25 24.4 614.4, 24.58 19.2 374.0, ? ? ?",
}
FOUR_PROVED = {(3, 300, 180), (4, 300, 180)}


def summary(draws: list[colgen.Instance], args: argparse.Namespace) -> str:
    solver = "gurobi" if args.method == "textbook" else "cp-sat"
    results = [colgen.solve(each, method=args.method, solver=solver, time_limit=args.time_limit) for each in draws]
    lifetime, seconds = fmean(r.lifetime for r in results), fmean(r.seconds for r in results)
    proved = sum(r.status in ("optimal", "infeasible") for r in results)
    return f"{lifetime:.2f} / {seconds:.3f} / {fmean(len(r.rounds) for r in results):.1f} / {proved}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=["fast", "textbook"], default="fast")
    parser.add_argument("--time-limit", type=float, default=3600, metavar="S")
    args = parser.parse_args()
    cases.warm_up()
    print("Each cell: mean lifetime / mean seconds / mean iterations / number proved of five.\n")
    cases.print_header(["Ranges", "Sensors", "Targets", "Printed", "Linear power", "Quadratic power"])
    printed = [row.split() for rows in PRINTED.values() for row in rows.split(",")]
    for figures, (sizes, linear), (_, quadratic) in zip(
        printed, cases.paper_design(1), cases.paper_design(2), strict=True
    ):
        theirs = " / ".join([*figures, "4" if sizes in FOUR_PROVED else "5"])
        cases.print_row([*sizes, theirs, summary(linear, args), summary(quadratic, args)])


if __name__ == "__main__":
    main()
