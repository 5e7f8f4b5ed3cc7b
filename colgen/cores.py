"""How many cores there are, and how many a solve takes. Importing this loads no solver."""

import os


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    return min(available_cores(), 4)
