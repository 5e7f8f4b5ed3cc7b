"""Provably longest-lived schedules for wireless sensor networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from colgen.errors import ColgenError as ColgenError
from colgen.errors import InputError as InputError
from colgen.errors import SolverError as SolverError
from colgen.version import __version__ as __version__

if TYPE_CHECKING:
    from colgen.advice.additions import propose_sensors as propose_sensors
    from colgen.advice.explain.explanation import Explanation as Explanation
    from colgen.advice.explain.explanation import explain as explain
    from colgen.advice.failures import rank_failures as rank_failures
    from colgen.advice.replanning import remaining_instance as remaining_instance
    from colgen.advice.replanning import replan as replan
    from colgen.advice.routes import next_hops as next_hops
    from colgen.advice.tidy.passes import tidy as tidy
    from colgen.advice.timetables import timetables as timetables
    from colgen.batch.runner import run_batch as run_batch
    from colgen.batch.versions import show_versions as show_versions
    from colgen.checking.lifetime.result import Verification as Verification
    from colgen.checking.lifetime.result import verify as verify
    from colgen.checking.moves.result import verify_moves as verify_moves
    from colgen.checking.plans.plan import verify_plan as verify_plan
    from colgen.documents.comparison import Comparison as Comparison
    from colgen.documents.energy import MICA2 as MICA2
    from colgen.documents.energy import EnergyModel as EnergyModel
    from colgen.documents.moves import MobilityResult as MobilityResult
    from colgen.documents.moves import read_moves as read_moves
    from colgen.documents.plan import Plan as Plan
    from colgen.documents.plan import read_plan as read_plan
    from colgen.documents.result import Diagnosis as Diagnosis
    from colgen.documents.result import Result as Result
    from colgen.documents.result import Round as Round
    from colgen.documents.result import Slot as Slot
    from colgen.documents.result_json import read_result as read_result
    from colgen.documents.scenario import GridNode as GridNode
    from colgen.documents.scenario import Hop as Hop
    from colgen.documents.scenario import Scenario as Scenario
    from colgen.documents.scenario import VideoSource as VideoSource
    from colgen.documents.scenario import read_scenario as read_scenario
    from colgen.files.instance_json import write as write
    from colgen.files.reading import read as read
    from colgen.lifetime.solving import solve as solve
    from colgen.lifetime.warmup import warm_up as warm_up
    from colgen.mobility.generator import generate_scenario as generate_scenario
    from colgen.mobility.solving import solve_mobility as solve_mobility
    from colgen.mobility.studies import run_studies as run_studies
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
    from colgen.periods.genetic import Evolution as Evolution
    from colgen.periods.planning import export_periods as export_periods
    from colgen.periods.planning import plan_periods as plan_periods
    from colgen.report.page import write_report as write_report

# Names load on first use, so that `colgen --help` imports no solver.
_PUBLIC = {
    "advice.additions": ["propose_sensors"],
    "advice.explain.explanation": ["Explanation", "explain"],
    "advice.failures": ["rank_failures"],
    "advice.replanning": ["remaining_instance", "replan"],
    "advice.routes": ["next_hops"],
    "advice.tidy.passes": ["tidy"],
    "advice.timetables": ["timetables"],
    "batch.runner": ["run_batch"],
    "batch.versions": ["show_versions"],
    "files.instance_json": ["write"],
    "files.reading": ["read"],
    "documents.result_json": ["read_result"],
    "documents.result": ["Diagnosis", "Result", "Round", "Slot"],
    "lifetime.solving": ["solve"],
    "checking.lifetime.result": ["Verification", "verify"],
    "lifetime.warmup": ["warm_up"],
    "mobility.generator": ["generate_scenario"],
    "documents.moves": ["MobilityResult", "read_moves"],
    "documents.scenario": ["GridNode", "Hop", "Scenario", "VideoSource", "read_scenario"],
    "mobility.solving": ["solve_mobility"],
    "mobility.studies": ["run_studies"],
    "checking.moves.result": ["verify_moves"],
    "network.generators": ["generate"],
    "network.instance": ["Area", "Continuous", "Instance", "Obstacle", "Role", "Sensor", "Sink", "Target"],
    "periods.comparison": ["compare"],
    "documents.energy": ["EnergyModel", "MICA2"],
    "periods.genetic": ["Evolution"],
    "documents.plan": ["Plan", "read_plan"],
    "periods.planning": ["export_periods", "plan_periods"],
    "documents.comparison": ["Comparison"],
    "checking.plans.plan": ["verify_plan"],
    "report.page": ["write_report"],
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
