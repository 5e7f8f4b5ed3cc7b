"""Provably longest-lived schedules for wireless sensor networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from colgen.errors import ColgenError as ColgenError
from colgen.errors import InputError as InputError
from colgen.errors import SolverError as SolverError
from colgen.version import __version__ as __version__

if TYPE_CHECKING:
    from colgen.lifetime.result import Result as Result
    from colgen.lifetime.result import Round as Round
    from colgen.lifetime.result import Slot as Slot
    from colgen.network.instance import Area as Area
    from colgen.network.instance import Continuous as Continuous
    from colgen.network.instance import Instance as Instance
    from colgen.network.instance import Obstacle as Obstacle
    from colgen.network.instance import Role as Role
    from colgen.network.instance import Sensor as Sensor
    from colgen.network.instance import Sink as Sink
    from colgen.network.instance import Target as Target

# Names load on first use, so that `colgen --help` imports no solver.
_PUBLIC = {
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
