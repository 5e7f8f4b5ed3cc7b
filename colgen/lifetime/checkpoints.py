"""Hand out a running solve's best result now and then."""

import contextlib
import copy
import threading
from collections.abc import Callable, Iterator

import msgspec

from colgen.documents.result import Result
from colgen.engine.incumbent import Ledger

CHECKPOINT_SECONDS = 20.0
UNFINISHED = "This result was saved while the run went on."


@contextlib.contextmanager
def checkpoints(
    ledger: Ledger, to_result: Callable[[Ledger], Result], save: Callable[[Result], None] | None
) -> Iterator[None]:
    """Call `save` from a thread, as the solve's own may spend minutes in a solver. No call outlasts the block."""
    if save is None:
        yield
        return
    finished = threading.Event()

    def watch() -> None:
        saved = None
        while not finished.wait(CHECKPOINT_SECONDS):
            stopped = _as_if_interrupted(ledger)
            if stopped.lifetime > 0 and saved != (stopped.lifetime, stopped.upper_bound):
                saved = stopped.lifetime, stopped.upper_bound
                result = to_result(stopped)
                save(msgspec.structs.replace(result, notes=[*result.notes, UNFINISHED]))

    thread = threading.Thread(target=watch, name="colgen-checkpoints", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def _as_if_interrupted(ledger: Ledger) -> Ledger:
    """A shallow copy is consistent: the ledger replaces a schedule or a proof in one statement, and never edits one."""
    stopped = copy.copy(ledger)
    stopped.deadline, stopped._progress = copy.copy(ledger.deadline), None
    stopped.deadline.interrupt()
    stopped.phases = ledger.phases.copy()
    # Rounds that ended after the copy may know more than it does.
    stopped.rounds = [
        each
        for each in ledger.rounds[:]
        if each.lifetime <= stopped.lifetime and each.upper_bound >= stopped.upper_bound
    ]
    return stopped
