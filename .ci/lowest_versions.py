"""Print pip constraints that hold each requirement in pyproject.toml at its floor.

A floor that names no release, or that another requirement rules out, makes the install fail.
"""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in requirements:
        if floor := re.match(r"([\w.-]+)[^;]*>=\s*([\w.]+)", requirement):
            print("==".join(floor.groups()))
