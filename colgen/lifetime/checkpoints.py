"""Hand out a running solve's best result now and then."""

import contextlib
import threading
from collections.abc import Callable, Iterator

import msgspec

from colgen.documents.result import Result
from colgen.engine.incumbent import Incumbent

CHECKPOINT_SECONDS = 20.0
UNFINISHED = "This result was saved while the run went on."


@contextlib.contextmanager
def checkpoints(
    incumbent: Incumbent, to_result: Callable[[Incumbent], Result], save: Callable[[Result], None] | None
) -> Iterator[None]:
    """Call `save` from a thread, as the solve's own may spend minutes in a solver. No call outlasts the block."""
    if save is None:
        yield
        return
    finished = threading.Event()

    def watch() -> None:
        saved = None
        while not finished.wait(CHECKPOINT_SECONDS):
            stopped = incumbent.snapshot()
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
