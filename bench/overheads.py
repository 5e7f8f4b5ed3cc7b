"""Start-up, the first compilation, the gain from a second thread, and our master's simplex against HiGHS."""

import statistics
import tempfile
from unittest import mock

from bench import cases
from bench.cases import command_seconds, fast, reference
from colgen.engine.master import Master
from colgen.engine.tasks import generation

HARD = ["paper-s300-t180-r4", "paper-s200-t120-r4", "paper-s300-t90-r3", "inner-s300-t90-r3", "large-s1000-t300-r3"]
SOLVE = cases.solve_command("reference/paper-s100-t30-r2.json")
COMPILE = ["-c", "import colgen; colgen.warm_up()"]


def main() -> None:
    cases.warm_up()
    cases.print_header(["What", "Measured"])
    commands = SOLVE, ["-c", "import numba, highspy, scipy.sparse"], ["-m", "colgen", "--help"]
    solve, imports, help_ = map(
        statistics.median, zip(*[map(command_seconds, commands) for _ in range(9)], strict=True)
    )
    ratio = f"{solve / imports:.2f} times the import of numba, highspy and scipy.sparse"
    cases.print_row(["warm `colgen solve` of 100 sensors (median of 9)", f"{solve:.2f} s, {ratio}"])
    cases.print_row(["`colgen --help`", f"{help_:.2f} s"])
    with tempfile.TemporaryDirectory() as folder:
        first = command_seconds(cases.solve_command("orchard.json"), NUMBA_CACHE_DIR=folder)
        cases.print_row(["`colgen solve orchard.json` with an empty cache", f"{first:.1f} s"])
        cases.print_row(["compiling", f"{command_seconds(COMPILE, NUMBA_CACHE_DIR=folder):.0f} s"])

    one = [fast(reference(name), threads=1) for name in HARD]
    gains = [a.seconds / fast(reference(name), threads=2).seconds for a, name in zip(one, HARD, strict=True)]
    spread = f"{cases.geometric_mean(gains):.2f} times as fast ({min(gains):.2f} to {max(gains):.2f})"
    cases.print_row(["two threads against one, five harder networks", spread])
    with mock.patch.object(generation, "Master", lambda model, time, dense: Master(model, time, dense=False)):
        highs = [fast(reference(name), threads=1) for name in HARD]
    gain = cases.geometric_mean(b.phases["master"] / a.phases["master"] for a, b in zip(one, highs, strict=True))
    cases.print_row(["our master against a warm HiGHS master, the same five", f"{gain:.1f} times as fast"])


if __name__ == "__main__":
    main()
