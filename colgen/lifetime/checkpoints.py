"""Hand out a run's best result or plan now and then."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar

import msgspec

if TYPE_CHECKING:
    from colgen.documents.plan import Plan
    from colgen.documents.purchase import Purchase
    from colgen.documents.result import Result

CHECKPOINT_SECONDS = 20.0
UNFINISHED = "This result was saved while the run went on."


class Progress(Protocol):
    def snapshot(self) -> Self:
        """As it would stand after Ctrl-C. Another thread calls this."""
        ...


State = TypeVar("State", bound=Progress)
Document = TypeVar("Document", "Result", "Plan", "Purchase")


def _lifetime_and_bound(incumbent: Any) -> tuple[float, float] | None:
    return (incumbent.lifetime, incumbent.upper_bound) if incumbent.lifetime > 0 else None


@contextlib.contextmanager
def checkpoints(
    state: State,
    to_document: Callable[[State], Document],
    save: Callable[[Document], None] | None,
    figures: Callable[[State], tuple[float, float] | None] = _lifetime_and_bound,
) -> Iterator[None]:
    """Call `save` from a thread, as the run's own may spend minutes in a solver. No call outlasts the block.

    A snapshot is saved if its `figures` have changed. They are None while there is nothing worth saving.
    """
    if save is None:
        yield
        return
    finished = threading.Event()

    def watch() -> None:
        saved = None
        while not finished.wait(CHECKPOINT_SECONDS):
            stopped = state.snapshot()
            if (latest := figures(stopped)) not in (None, saved):
                saved = latest
                document: Document = to_document(stopped)
                save(msgspec.structs.replace(document, notes=[*document.notes, UNFINISHED]))

    thread = threading.Thread(target=watch, name="colgen-checkpoints", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
