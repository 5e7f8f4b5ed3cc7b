"""A worker process's main loop: jobs from standard input, outcomes to standard output."""

import os
import pickle
import shutil
import sys
import threading
from pathlib import Path
from queue import Empty, SimpleQueue

from colgen.batch.workers.job import Job
from colgen.batch.workers.solve_job import prepare, solve_job

IDLE_SECONDS = 120  # a cluster's workers outlive a batch that is killed
STARTED = "started"


def serve(scratch: Path) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must stay out of the replies
    jobs: SimpleQueue[Job] = SimpleQueue()

    def end() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def receive() -> None:
        """The pipe closes when the parent dies, however it dies. That ends this process, even in mid-run."""
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            end()

    def reply(message: object) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    threading.Thread(target=receive, daemon=True).start()
    try:
        while True:
            job = jobs.get(timeout=IDLE_SECONDS)
            prepare(job)
            reply(STARTED)
            reply(solve_job(job, scratch))
    except (Empty, BrokenPipeError):
        end()
