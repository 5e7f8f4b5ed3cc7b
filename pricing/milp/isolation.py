"""Run a search where it can be cut short.

A solver can go for many seconds without looking at the clock or calling back. So a search runs in a thread, which is
left to wind down if it is late. A large one on HiGHS or SCIP runs in a child process, which is killed.
"""

import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from queue import Queue

from pricing.milp.backend import STOPPED, Backend, Callback, Cut, Query, SolverUnavailable, Update
from pricing.milp.model import Floats
from pricing.milp.scaling import scale_rows
from pricing.support.deadline import POLL_SECONDS

BACKENDS = {"highs": "Highs", "gurobi": "Gurobi", "scip": "Scip", "cp-sat": "CpSat"}
LARGE = 50_000  # matrix entries, from which starting a process costs little beside the search
WIND_DOWN_POLLS = 10

# Not a SimpleQueue: its `get` waits for ever if a signal or a busy machine holds it up beyond its timeout.
Inbox = Queue[Update | BaseException]

_winding_down: set[threading.Event] = set()  # each is set when a late search ends


def is_winding_down() -> bool:
    """Whether a search that was left behind still runs. Python's exit would wait for it."""
    return not all(ended.is_set() for ended in _winding_down.copy())


class Runner:
    """Runs one solver's searches, one after another. A program with lazy rows stays loaded for the next."""

    def __init__(self, solver: str) -> None:
        self._solver, name = solver, BACKENDS[solver]
        self._backend: Backend = getattr(import_module(f"pricing.milp.{name.lower()}"), name)()
        self._loaded: Query | None = None
        self._thread = ThreadPoolExecutor(1, "colgen-milp")
        self._busy = self._searching = False

    def started(self, query: Query, inbox: Inbox) -> contextlib.AbstractContextManager[None]:
        """While the context lasts, the search puts its updates, or its failure, in `inbox`."""
        large = self._solver != "gurobi" and not query.separator and len(query.program.columns) >= LARGE
        return _in_process(self._solver, query, inbox) if large else self.in_thread(query, inbox)

    def close(self) -> None:
        self._thread.submit(self._backend.close)
        self._thread.shutdown(wait=not self._busy)

    @contextlib.contextmanager
    def in_thread(self, query: Query, inbox: Inbox) -> Iterator[None]:
        stop, ended, last_bound = threading.Event(), threading.Event(), -math.inf
        accepted: list[Floats] = []

        def notify(update: Update) -> bool:
            nonlocal last_bound
            if update.values is not None or update.bound > last_bound:
                last_bound = max(last_bound, update.bound)
                inbox.put(update)
            return stop.is_set()

        def separate(x: Floats) -> list[Cut]:
            """After a stop it passes every point, unreported. That can only lower the solver's bound."""
            try:
                if query.separator and not stop.is_set():
                    if cuts := query.separator(x):
                        return cuts
                    accepted.append(x)
            except BaseException as error:  # the solver would swallow it
                stop.set()
                inbox.put(error)
            return []

        def work() -> None:
            last: Update | BaseException
            try:
                if query.separator:
                    update = self._search(query._replace(separator=separate), notify)
                    last = update._replace(values=min(accepted, key=query.program.objective, default=None))
                else:
                    last = self._search(query._replace(program=scale_rows(query.program)), notify)
            except BaseException as error:
                last = error
            inbox.put(last)
            ended.set()

        self._thread.submit(work)
        try:
            yield
        finally:
            stop.set()
            for _ in range(WIND_DOWN_POLLS):
                if self._searching:  # again and again, since a solver may forget a stop that comes as it starts
                    self._backend.stop()
                if ended.wait(POLL_SECONDS):
                    break
            self._busy = not ended.is_set()
            if self._busy:
                _winding_down.add(ended)

    def _search(self, query: Query, notify: Callback) -> Update:
        last, self._loaded = self._loaded, None
        if not (last and last.parameters == query.parameters and last.program.has_rows_of(query.program)):
            self._backend.load(query, notify)
        if notify(Update()):
            return STOPPED
        self._loaded, self._searching = query, True
        try:
            return self._backend.search(query, notify)
        finally:
            self._searching = False


@contextlib.contextmanager
def _in_process(solver: str, query: Query, inbox: Inbox) -> Iterator[None]:
    code = "import sys; sys.path[:] = sys.argv[1:]; from pricing.milp.isolation import serve; serve()"
    command = [sys.executable, "-c", code, *sys.path]
    group, pipe = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0), subprocess.PIPE  # out of the reach of Ctrl-C
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True, creationflags=group)
    assert child.stdin and child.stdout
    requests, replies = child.stdin, child.stdout

    def relay() -> None:
        try:
            pickle.dump((solver, query), requests)
            requests.flush()
            while True:
                inbox.put(pickle.load(replies))
        except (EOFError, OSError, pickle.UnpicklingError):
            inbox.put(
                SolverUnavailable(f"{solver} ended unexpectedly with code {child.wait()}; memory may have run out")
            )

    thread = threading.Thread(target=relay, name="colgen-milp", daemon=True)
    thread.start()
    try:
        yield
    finally:
        child.kill()
        thread.join()
        replies.close()
        with contextlib.suppress(OSError):
            requests.close()


def serve() -> None:
    """The child's side: one query from standard input, its updates to standard output."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever the solver prints must stay out of the replies
    solver, query = pickle.load(sys.stdin.buffer)
    inbox: Inbox = Queue()

    def end_with_parent() -> None:
        sys.stdin.buffer.read()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    with Runner(solver).in_thread(query, inbox), contextlib.suppress(BrokenPipeError):
        while True:
            pickle.dump(inbox.get(), replies)
            replies.flush()
