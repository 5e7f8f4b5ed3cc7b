"""A real Dask scheduler and worker processes, on loopback only and without dashboards."""

import contextlib
import json
import os
import subprocess

from tests.support.batches import running, wait_until

_SCHEDULER = """
import asyncio, sys, distributed
async def main():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0", scheduler_file=sys.argv[1]
    ) as scheduler:
        await scheduler.finished()
asyncio.run(main())
"""
_WORKER = """
import asyncio, sys, distributed
async def main():
    async with distributed.Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as worker:
        open("joined", "w").close()
        await worker.finished()
asyncio.run(main())
"""


@contextlib.contextmanager
def dask_cluster(folder, count=2):
    """Yields the address, the scheduler and the workers. These start in an empty folder, away from the inputs."""
    with contextlib.ExitStack() as stack:

        def start(name, program, argument):
            (home := folder / name).mkdir(parents=True)
            options = {"cwd": home, "env": os.environ | {"TMPDIR": str(home)}, "stderr": subprocess.DEVNULL}
            return stack.enter_context(running("-c", program, argument, **options))

        def address():
            with contextlib.suppress(OSError, ValueError):
                return json.loads((folder / "scheduler" / "address.json").read_text())["address"]

        scheduler = start("scheduler", _SCHEDULER, "address.json")
        workers = [start(f"worker{number}", _WORKER, wait_until(address)) for number in range(count)]
        wait_until(lambda: len(list(folder.glob("*/joined"))) == count)
        yield address(), scheduler, workers
