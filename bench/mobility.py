"""Time mobility solves at the size of Maimour and others (10 × 10, 40 nodes, 7 sources), and beyond it."""

import argparse
from statistics import median

from colgen.mobility.generator import generate_scenario
from colgen.mobility.solving import solve_mobility

# Cells along a side, nodes, the mobile share, seconds of video.
CASES = [
    (10, 40, 0.2, 300),
    (10, 40, 0.5, 300),
    (10, 40, 0.8, 300),
    (10, 40, 1.0, 300),
    (10, 40, 0.2, 1),
    (10, 40, 0.8, 1),
    (20, 160, 0.2, 300),
    (40, 800, 0.2, 300),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--cases", type=int, default=len(CASES), help="run only the first ones")
    args = parser.parse_args()
    solve_mobility(generate_scenario())  # loads the solver
    print("| Grid | Nodes | Mobile | Video (s) | Proved | Median (s) | Longest (s) | Largest gap |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for side, nodes, share, duration in CASES[: args.cases]:
        recipe = {"grid": (side, side), "nodes": nodes, "mobile_share": share, "sources": 7, "duration": duration}
        scenarios = [generate_scenario(seed=seed, **recipe) for seed in range(args.seeds)]
        results = [solve_mobility(scenario, time_limit=args.time_limit, threads=1) for scenario in scenarios]
        proved, times = sum(result.status == "optimal" for result in results), [result.seconds for result in results]
        print(
            f"| {side} × {side} | {nodes} | {share:.0%} | {duration} | {proved} of {args.seeds} "
            f"| {median(times):.3f} | {max(times):.3f} | {max(result.gap for result in results):.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
