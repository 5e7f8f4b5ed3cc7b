"""The commands, and what their help shows first.

Each is a module of this package with `add_arguments(parser)` and `run(args) -> exit code`.
"""

from typing import NamedTuple


class Command(NamedTuple):
    """`example` is the words after the command's name. The tests run all the examples, in order, in one folder."""

    summary: str
    example: str
    main_flags: str = ""


_NETWORK = "--ranges --powers --battery --radio-range --sink --targets"
_PERIODS = "--periods --period-length --energy --time-limit"

GROUPS = {
    "networks": {
        "info": Command("say what a file holds", "nodes.csv", "--columns --sheet"),
        "convert": Command(
            "turn a table, a map or a simulator's file into an instance",
            "nodes.csv --ranges 4,8 --radio-range 9 --sink 0,0 -o site.json",
            f"{_NETWORK} -o",
        ),
        "generate": Command(
            "draw a random or a planned network",
            "--sensors 60 --seed 1 -o field.json",
            "--sensors --targets --ranges --placement --seed -o",
        ),
    },
    "the longest lifetime": {
        "solve": Command(
            "find the longest-lived schedule and prove it",
            "nodes.csv --ranges 4,8 --powers 3mA,10mA --battery 2400mAh -o result.json",
            f"{_NETWORK} --preset --time-limit -o",
        ),
        "verify": Command(
            "check a result against its instance, with logic of its own", "nodes.csv result.json --bound", "--bound"
        ),
        "explain": Command(
            "say what limits the lifetime and what would extend it",
            "nodes.csv result.json --failures 3",
            "--failures --add-sensors",
        ),
        "tidy": Command(
            "give a schedule fewer slots, and say what that costs",
            "nodes.csv result.json --max-slots 8 -o tidy.json",
            "--max-slots --min-slot --max-parents --max-hops -o",
        ),
        "replay": Command(
            "run a schedule through time as its nodes would, and say when it fails",
            "nodes.csv result.json --cycle 1d",
            "--cycle --capacity --seasons --retries --next-hop-only --plot -o",
        ),
        "export": Command(
            "write timetables, GraphML or GeoJSON",
            "nodes.csv result.json --start 2027-03-01T06:00 -o timetable.csv",
            "--start --time-zone --cycle --compact -o",
        ),
        "replan": Command(
            "plan the time that remains, with few changes",
            "nodes.csv result.json --at 5d --failed s2 -o new.json",
            "--at --failed --charges --max-changes -o",
        ),
        "upgrade": Command(
            "find the cheapest purchase with which a network reaches a goal",
            "nodes.csv --ranges 4,8 --powers 3mA,10mA --battery 2400mAh --goal 30d --offers prices.csv -o buy.json",
            "--goal --offers --survive --save-instance --plot --time-limit -o",
        ),
        "plot": Command("draw a result as PNG, SVG or PDF", "nodes.csv result.json -o schedule.png", "-o --show"),
        "report": Command(
            "write a result as one HTML page",
            "nodes.csv result.json -o report.html",
            "-o --title --failures --replay --purchase",
        ),
    },
    "other models": {
        "periods": Command(
            "plan fixed periods at least energy, or find the most that are covered",
            "field.json --periods max --period-length 1 --energy none -o plan.json",
            f"{_PERIODS} --method -o",
        ),
        "compare": Command(
            "set the period models and the continuous optimum side by side",
            "site.json --periods max --period-length 0.5,1 --energy none --plot sweep.png",
            f"{_PERIODS} --methods --plot -o",
        ),
        "mobility": Command("move mobile nodes to save energy", "--generate -o scenario.json", "--generate -o"),
    },
    "research": {
        "batch": Command(
            "run many instances, on this machine or a cluster",
            "field.json site.json --out results --seed 0,1 --time-limit 60",
            "--out --jobs --vary --method --solver --time-limit --seed",
        ),
        "summarise": Command(
            "turn a batch into the tables and figures of a paper",
            "results --by instance --across seed -o table.tex",
            "--by --across --convergence --quality-profile -o",
        ),
        "benchmark": Command(
            "run a set of the benchmark library, and score it against the records", "run starter --out trial"
        ),
        "doctor": Command("list versions and solvers, for a bug report", ""),
    },
}
COMMANDS = {name: command for group in GROUPS.values() for name, command in group.items()}
