"""Starting child processes alike on every system."""

import subprocess
import sys
from typing import Any

# For the garbage collector of a process that is ours. Starting and compiling make many objects, and keep most.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def shielded_from_ctrl_c() -> dict[str, Any]:
    """Options for `Popen` under which the terminal's Ctrl-C reaches the parent alone."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}
