"""colgen benchmark"""

import argparse
import dataclasses
import json
from functools import partial

import msgspec

from colgen.batch.contradictions import exceeds
from colgen.batch.rows import read_rows
from colgen.batch.tables import tabulate
from colgen.cli.batch import add_batch_arguments, batch_arguments, conclude, showing_progress
from colgen.cli.common import note, output_path, say
from colgen.cli.summarise import save_table
from colgen.documents.display.tables import Table, as_text
from colgen.library.records import Best, read_records
from colgen.library.running import NETWORKS, SCORES, Benchmark, run_benchmark
from colgen.library.scoring import tabulate_scores
from colgen.library.sets import SETS, TIME_LIMIT, BenchmarkSet, find_set


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    listing = actions.add_parser("list", help="list the sets, or one set's networks and records")
    listing.add_argument("set", nargs="?", metavar="SET", help="show this set's records")
    listing.add_argument("--json", action="store_true", help="print JSON instead of the table")
    listing.set_defaults(action=_list)
    about = f"Run a set as a batch. --time-limit defaults to {TIME_LIMIT:g} s for each run."
    running = actions.add_parser("run", help="run a set as a batch, and score it", description=about)
    running.add_argument("set", metavar="SET", help="as in kinds-v1, or kinds for the latest version")
    running.add_argument("--only", metavar="NAME,...", help="run just these networks; * stands for any text")
    running.add_argument("--table", type=output_path, metavar="FILE", help="save the scores as .csv, .tex, .md or text")
    add_batch_arguments(running)
    running.set_defaults(action=_run)


def run(args: argparse.Namespace) -> int:
    return args.action(args)


def _list(args: argparse.Namespace) -> int:
    if args.set is not None:
        chosen = find_set(args.set)
        published = {recipe.name: {"published": recipe.published} for recipe in chosen.recipes if recipe.published}
        records = [
            msgspec.structs.asdict(each) | published.get(name, {}) for name, each in read_records(chosen).items()
        ]
        say(msgspec.json.encode(records).decode() if args.json else as_text(_records_table(chosen)))
        return 0
    sets = [
        {"set": each.name, "description": each.description, "networks": len(each.recipes), "solved": _solved(each)}
        for each in SETS
    ]
    table = Table([key.capitalize() for key in sets[0]], [[*map(str, each.values())] for each in sets], 2)
    say(json.dumps(sets) if args.json else as_text(table))
    return 0


def _solved(chosen: BenchmarkSet) -> int:
    return sum(not exceeds(record.bound.value, record.lifetime.value) for record in read_records(chosen).values())


def _records_table(chosen: BenchmarkSet) -> Table:
    commands: dict[str, int] = {}

    def cells(best: Best, name: str, unit: str) -> list[str]:
        number = commands.setdefault(best.command.replace(f"--only {name}", "--only NETWORK"), len(commands) + 1)
        return [f"{best.value:.7g} {unit}".strip() + "*" * (not best.verified), f"[{number}]"]

    records = read_records(chosen)
    body = [
        [name, *cells(record.lifetime, name, record.time_unit), *cells(record.bound, name, record.time_unit)]
        for name, record in records.items()
    ]
    notes = [f"[{number}] {command}" for command, number in commands.items()]
    if not all(record.bound.verified for record in records.values()):
        notes.append("* Proved by the run, but too slow for `colgen verify --bound` to prove again.")
    header = ["Network", "Lifetime", "By", "Bound", "By"]
    if chosen.source:
        published = {recipe.name: f"{recipe.published:g}" for recipe in chosen.recipes}
        header, body = [*header, "Published"], [[*line, published[line[0]]] for line in body]
        notes.append(f"Published: {chosen.source}.")
    return Table(header, body, 1, "\n".join(notes))


def _run(args: argparse.Namespace) -> int:
    only = None if args.only is None else [name.strip() for name in args.only.split(",")]
    with showing_progress() as progress:
        benchmark = run_benchmark(args.set, args.out, only=only, progress=progress, **batch_arguments(args))
    batch, table = benchmark.batch, tabulate_scores(benchmark.scores, benchmark.failed)
    if args.json:
        more = {"set": benchmark.name, "unscored": benchmark.unscored, "scores": [s.cells() for s in benchmark.scores]}
        say(msgspec.json.encode(dataclasses.asdict(batch) | more, enc_hook=str).decode())
    elif not batch.interrupted:
        say(as_text(tabulate(partial(read_rows, batch.summary))))
        if table.body:
            say(f"\nAgainst the records of {benchmark.name} (each run is in {batch.summary.with_name(SCORES)}):")
            say(as_text(table))
    code = conclude(batch)
    contradicted = _flag_scores(benchmark)
    if args.table and table.body and not batch.interrupted:
        save_table(table, args.table)
    elif args.table:
        note(f"{args.table} was not written, as the scores are missing or incomplete.")
    return code or int(contradicted)


def _flag_scores(benchmark: Benchmark) -> bool:
    if benchmark.unscored:
        note(
            f"NOT SCORED: {benchmark.unscored} of {benchmark.batch.total} runs. The records are for the set's own "
            f"problem, which these settings change: {', '.join(benchmark.changed)}."
        )
    for score in benchmark.scores:
        for quantity, (new, old) in score.improvements.items():
            note(f"NEW RECORD: {score.row.result} has {quantity} {new:.9g}; the best known was {old:.9g}")
    wrong = [score for score in benchmark.scores if score.contradiction]
    for score in wrong:
        note(f"CONTRADICTION: {score.contradiction}")
    if wrong:
        folder, row = benchmark.batch.summary.parent, wrong[0].row
        check = f"colgen verify {folder / NETWORKS / row.instance}.json {folder / row.result} --bound"
        note(f"The run or the record is WRONG. Check the run, as in `{check}`, and please report it as a bug.")
    return bool(wrong)
