"""The notes of a tidied result: what its limits cost, and what stopped the work."""

import math

import msgspec

from colgen.documents.display.wording import duration_text
from colgen.documents.result import OPTIMALITY_GAP, Result, heuristic_status, relative_gap

INTERRUPTED = "Ctrl-C stopped the tidying early."
OUT_OF_TIME = "The time limit stopped the tidying early."
UNCHECKED = "The schedule is as it was, and may not have been checked to its end."
CHANGES_LOST = "Tidying may change any timetable, so the replan's list of changes no longer holds."
OVERSIZED = "The schedule is so large that it was only partly tidied. `--max-slots` makes it smaller."
ROUTES_NOTE = "Routes with at most "  # how the note on parents and hops begins


def lasting_notes(result: Result) -> list[str]:
    """The notes that still hold once the result is tidied again, which may change its routes."""
    passing = INTERRUPTED, OUT_OF_TIME, OVERSIZED, UNCHECKED, ROUTES_NOTE
    return [text for text in result.notes if not text.startswith(passing)]


def with_cost(after: Result, before: Result, subject: str | None) -> Result:
    """`after`, with its gap to the earlier bound. Given a `subject`, a note says what that has cost."""
    lifetime, unit, cost = after.lifetime, before.time_unit, "no lifetime"
    if math.isclose(lifetime, before.lifetime, rel_tol=1e-10):
        lifetime = before.lifetime
    elif before.lifetime == math.inf:
        cost = f"the endless lifetime, and leave {duration_text(lifetime, unit)}"
    elif 0 < (loss := before.lifetime - lifetime) <= OPTIMALITY_GAP * before.lifetime:
        cost = "next to no lifetime"
    elif loss > 0:
        lost, whole = duration_text(loss, unit, 4), duration_text(before.lifetime, unit)
        cost = f"{lost} of the lifetime {whole} ({100 * loss / before.lifetime:.3g}%)"
    gap, status = relative_gap(lifetime, before.upper_bound), before.status
    if gap > OPTIMALITY_GAP and status == "optimal":
        status = "gap_limit"
    elif (lifetime == math.inf) != (status == "unbounded"):
        status = heuristic_status(lifetime, before.upper_bound)
    notes = [*after.notes, f"{subject} {cost}."] if subject else after.notes
    return msgspec.structs.replace(after, lifetime=lifetime, gap=gap, status=status, notes=notes)
