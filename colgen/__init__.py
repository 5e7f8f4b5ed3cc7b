"""Provably longest-lived schedules for wireless sensor networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from colgen.errors import ColgenError as ColgenError
from colgen.errors import InputError as InputError
from colgen.errors import SolverError as SolverError
from colgen.version import __version__ as __version__

if TYPE_CHECKING:
    from colgen.advice.explanation import explain as explain
    from colgen.advice.replanning import replan as replan
    from colgen.advice.tidying import tidy as tidy
    from colgen.batch.running import run_batch as run_batch
    from colgen.batch.versions import show_versions as show_versions
    from colgen.files.instance_json import write as write
    from colgen.files.reading import read as read
    from colgen.files.result_json import read_result as read_result
    from colgen.lifetime.result import Result as Result
    from colgen.lifetime.result import Round as Round
    from colgen.lifetime.result import Slot as Slot
    from colgen.lifetime.solving import solve as solve
    from colgen.lifetime.verification import verify as verify
    from colgen.mobility.solving import solve_mobility as solve_mobility
    from colgen.network.generators import generate as generate
    from colgen.network.instance import Area as Area
    from colgen.network.instance import Continuous as Continuous
    from colgen.network.instance import Instance as Instance
    from colgen.network.instance import Obstacle as Obstacle
    from colgen.network.instance import Role as Role
    from colgen.network.instance import Sensor as Sensor
    from colgen.network.instance import Sink as Sink
    from colgen.network.instance import Target as Target
    from colgen.periods.comparison import compare as compare
    from colgen.periods.planning import plan_periods as plan_periods
    from colgen.report.page import write_report as write_report

# Names load on first use, so that `colgen --help` imports no solver.
_PUBLIC = {
    "files.reading": ["read"],
    "files.instance_json": ["write"],
    "files.result_json": ["read_result"],
    "network.generators": ["generate"],
    "lifetime.solving": ["solve"],
    "lifetime.verification": ["verify"],
    "periods.planning": ["plan_periods"],
    "periods.comparison": ["compare"],
    "mobility.solving": ["solve_mobility"],
    "batch.running": ["run_batch"],
    "batch.versions": ["show_versions"],
    "advice.explanation": ["explain"],
    "advice.tidying": ["tidy"],
    "advice.replanning": ["replan"],
    "report.page": ["write_report"],
    "lifetime.result": ["Result", "Round", "Slot"],
    "network.instance": ["Area", "Continuous", "Instance", "Obstacle", "Role", "Sensor", "Sink", "Target"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = ["ColgenError", "InputError", "SolverError", "__version__"]
__all__ += sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'colgen' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"colgen.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
