"""The one signal handler: Ctrl-C, and the signals that a command treats like it."""

import _signal
import contextlib
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Listener(NamedTuple):
    tell: Callable[[], None]  # called at the first signal
    raising: bool  # whether that signal raises KeyboardInterrupt too, while this is the innermost listener
    abort: Callable[[], None] | None = None  # called at a second Ctrl-C


@dataclass
class _State:
    listeners: list[Listener] = field(default_factory=list)  # of the main thread, outermost first
    asked: bool = False
    insisted: bool = False


_state = _State()


@contextlib.contextmanager
def listening(listener: Listener, also: Iterable[int] = ()) -> Iterator[None]:
    """Tell `listener` of Ctrl-C and of the signals in `also`. Blocks nest, and a signal reaches them all.

    A second Ctrl-C raises KeyboardInterrupt. A signal that is ignored, or has a program's own handler, is left so.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # The wrappers in `signal` try to turn each handler into an enum, which takes 4% of a small solve.
    defaults = {signal.SIGINT: signal.default_int_handler} | dict.fromkeys(also, _signal.SIG_DFL)
    taken = {number: default for number, default in defaults.items() if _signal.getsignal(number) == default}
    depth = len(_state.listeners)
    try:
        _state.listeners.append(listener)
        for number in taken:
            _signal.signal(number, _handle)
        if _state.asked:
            listener.tell()
        yield
        if _state.insisted:  # something in the block took the second Ctrl-C for a first
            raise KeyboardInterrupt
    finally:
        del _state.listeners[depth:]
        for number, default in taken.items():
            _signal.signal(number, default)
        if not depth:
            _state.asked = _state.insisted = False


def _handle(number: int, _frame: object) -> None:
    if not _state.asked:
        _state.asked = True
        for listener in _state.listeners:
            listener.tell()
        if not _state.listeners or _state.listeners[-1].raising:
            raise KeyboardInterrupt
    elif number == signal.SIGINT:  # the others come twice from a closing terminal or `timeout`, and mean it once
        _state.insisted = True
        for listener in _state.listeners:
            if listener.abort:
                listener.abort()
        raise KeyboardInterrupt
