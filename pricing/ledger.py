"""How one configuration under change stands with the rules, for the kernels that build and improve it.

A heuristic may break a rule for a while, and pays a fine for that. A rule that stays broken gets a higher fine, until
some move mends it. Where the scale of the fines is infinite, no rule is ever broken.
"""

from typing import NamedTuple

import numpy as np

from pricing.problem import Problem, Rules
from pricing.support.jit import signed, step
from pricing.support.random_numbers import uniform
from pricing.support.sparse import members

BROKEN, FINED, SCALE, READ, CURSOR = range(5)
NO_ROW = 2**40


class LedgerParams(NamedTuple):
    least_breach: float = 0.25  # is added to every breach, so that a slight one is worth mending too
    rise: float = 1.5  # of a row's fine, whenever a move sets out to mend it
    highest_fine: float = 1e6
    memory: float = 0.6  # the share of that rise which is left for the next configuration
    noise: float = 0.2  # on an option's cost per gain
    entry_work: int = 5


PARAMS = LedgerParams()


class Ledger(NamedTuple):
    slack: np.ndarray  # by row: its sum less its need
    fine: np.ndarray  # by row: for a unit of breach, in units of the SCALE
    toll: np.ndarray  # by row: what the slot search charges for any use of an upper limit
    # The BROKEN rows, what the present move has been FINED, the SCALE of the fines, the entries READ, and the CURSOR
    # of the search for a broken row.
    sums: np.ndarray


def new_ledger(rules: Rules) -> Ledger:
    rows = len(rules.need)
    return Ledger(np.zeros(rows), np.ones(rows), np.zeros(rows), np.array([0.0, 0.0, np.inf, 0.0, 0.0]))


@step
def _breach(slack: float) -> float:
    return PARAMS.least_breach - slack if slack < 0 else 0.0


@step
def total_breach(ledger: Ledger) -> float:
    total = 0.0
    for slack in ledger.slack:
        total += _breach(slack)
    ledger.sums[READ] += len(ledger.slack) / 4
    return total


@step
def open_ledger(rules: Rules, ledger: Ledger, choice: np.ndarray) -> None:
    """`choice` has each sensor's option, or a negative number."""
    ledger.sums[BROKEN] = 0.0
    for row in range(len(rules.need)):
        ledger.slack[row] = -rules.need[row]
        ledger.sums[BROKEN] += 1.0 if rules.need[row] > 0 else 0.0
    for option in choice:
        book(rules, ledger, signed(option), 1.0)
    ledger.sums[FINED] = 0.0


@step
def book(rules: Rules, ledger: Ledger, option: int, sign: float) -> None:
    """Enter an option, or take it out. A negative one stands for sleep."""
    if option < 0:
        return
    for entry in range(rules.rows.start[option], rules.rows.start[option + 1]):
        row = rules.rows.items[entry]
        before = ledger.slack[row]
        after = ledger.slack[row] = before + sign * rules.effect[entry]
        if before < 0 or after < 0:
            ledger.sums[BROKEN] += (1.0 if after < 0 else 0.0) - (1.0 if before < 0 else 0.0)
            ledger.sums[FINED] += ledger.fine[row] * (_breach(after) - _breach(before))
    ledger.sums[READ] += 1 + rules.rows.start[option + 1] - rules.rows.start[option]


@step
def book_path(
    rules: Rules,
    ledger: Ledger,
    choice: np.ndarray,
    relay: np.ndarray,
    previous: np.ndarray,
    ends: tuple[int, int],
    sign: float,
) -> None:
    """Likewise for the relays that a path would wake. It runs by `previous` from the first of its ends to the other."""
    sensor, source = ends
    while sensor != source:
        if choice[sensor] < 0:
            book(rules, ledger, signed(relay[sensor]), sign)
        sensor = signed(previous[sensor])


@step
def weigh(rules: Rules, ledger: Ledger, old: int, new: int) -> tuple[float, float]:
    """The fines that a sensor's change of option would bring, and those that it would save."""
    start, row_of = rules.rows.start, rules.rows.items
    i = i_end = j = j_end = signed(0)
    if old >= 0:
        i, i_end = start[old], start[old + 1]
    if new >= 0:
        j, j_end = start[new], start[new + 1]
    ledger.sums[READ] += 1 + i_end - i + j_end - j
    harm = gain = 0.0
    while i < i_end or j < j_end:
        left, entered = signed(row_of[i]) if i < i_end else NO_ROW, signed(row_of[j]) if j < j_end else NO_ROW
        row, change = min(left, entered), 0.0
        if left == row:
            change, i = change - rules.effect[i], i + 1
        if entered == row:
            change, j = change + rules.effect[j], j + 1
        rise = ledger.fine[row] * (_breach(ledger.slack[row] + change) - _breach(ledger.slack[row]))
        harm, gain = harm + max(rise, 0.0), gain + max(-rise, 0.0)
    return harm, gain


@step
def fine_for(rules: Rules, ledger: Ledger, old: int, new: int) -> float:
    """What the breaches that come with a change of option cost."""
    harm, _ = weigh(rules, ledger, old, new)
    return ledger.sums[SCALE] * harm if harm > 0 else 0.0


@step
def fines_of_move(ledger: Ledger) -> float:
    """Negative where it has mended more than it broke."""
    if ledger.sums[SCALE] == np.inf:
        return np.inf if ledger.sums[BROKEN] else 0.0
    return ledger.sums[SCALE] * ledger.sums[FINED]


@step
def take_work(ledger: Ledger) -> int:
    work, ledger.sums[READ] = signed(PARAMS.entry_work * ledger.sums[READ]), 0.0
    return work


@step
def lower_fines(ledger: Ledger) -> None:
    for row in range(len(ledger.fine)):
        ledger.fine[row] = 1 + PARAMS.memory * (ledger.fine[row] - 1)


@step
def offender(problem: Problem, ledger: Ledger, choice: np.ndarray, rng: np.ndarray) -> int:
    """Raise the fine of the next broken row, and draw one of its awake sensors. -1 if it has none."""
    row, rows = signed(ledger.sums[CURSOR]), len(ledger.slack)
    for _ in range(rows):
        row = row + 1 if row + 1 < rows else 0
        if ledger.slack[row] < 0:
            break
    ledger.sums[CURSOR], ledger.fine[row] = row, min(PARAMS.rise * ledger.fine[row], PARAMS.highest_fine)
    found, seen = signed(-1), 0
    for option in members(problem.rules.options, row):
        if choice[problem.sensor[option]] == option:
            seen += 1
            found = signed(problem.sensor[option]) if uniform(rng) * seen < 1 else found
    ledger.sums[READ] += len(members(problem.rules.options, row)) / 2
    return found


@step
def best_support(
    problem: Problem, ledger: Ledger, choice: np.ndarray, cost: np.ndarray, row: int, banned: int, rng: np.ndarray
) -> int:
    """The option of a row that is short which adds the least cost for the fines that it saves, or -1."""
    best, least = signed(-1), np.inf
    for member in members(problem.rules.options, row):
        option, current = signed(member), signed(choice[problem.sensor[member]])
        if option != current and option != banned and cost[option] < np.inf:
            harm, gain = weigh(problem.rules, ledger, current, option)
            added = max(cost[option] - (cost[current] if current >= 0 else 0.0), 0.0) + 1e-100
            added += ledger.sums[SCALE] * harm if harm > 0 else 0.0
            ratio = added / gain * (1 + PARAMS.noise * uniform(rng)) if added < least * gain else np.inf
            if ratio < least:
                best, least = option, ratio
    return best
