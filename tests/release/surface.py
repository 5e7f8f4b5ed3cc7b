"""The public surface of the colgen that is imported. Run as a program at 958f067, it gave surface.json."""

import argparse
import importlib
import inspect
import json

import msgspec

import colgen
from colgen.cli.main import COMMANDS, build_parser

# The module paths that the released manual shows, with the names that they offered.
MODULES = {
    "colgen.advice.additions": ["Addition", "Proposal", "propose_sensors"],
    "colgen.advice.failures": ["Failure", "FailureRanking", "rank_failures"],
    "colgen.advice.replanning": ["remaining_instance", "replan"],
    "colgen.advice.timetables": ["Shift", "timetable_csv", "timetable_json", "timetables"],
    "colgen.mobility.generator": ["generate_scenario"],
    "colgen.periods.energy": ["EnergyModel", "MICA2"],
    "colgen.periods.genetic": ["Evolution"],
    "colgen.report.plots": None,
}


def parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name, "default": None if p.default is p.empty else plain(p.default)}
        for p in inspect.signature(function).parameters.values()
    ]


def plain(value):
    """Defaults that are objects of our own may change their looks."""
    return repr(value) if isinstance(value, bool | int | float | str | tuple | None) else "object"


def describe(thing):
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)} if callable(thing) else {}
    if issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    ours = [vars(base) for base in thing.__mro__ if base.__module__.startswith("colgen")]
    members = sorted({name for names in ours for name in names if not name.startswith("_")})
    fields = {f.name: f.encode_name for f in msgspec.structs.fields(thing)} if issubclass(thing, msgspec.Struct) else {}
    return {
        "parameters": parameters(thing),
        "keys": fields,
        "members": {name: describe(getattr(thing, name)) for name in members},
    }


def names():
    found = {f"colgen.{name}": getattr(colgen, name) for name in colgen.__all__}
    for path, offered in MODULES.items():
        module = importlib.import_module(path)
        found |= {f"{path}.{name}": getattr(module, name) for name in offered or module.__all__}
    return {name: describe(thing) for name, thing in found.items()}


def flags(command):
    subparsers = next(a for a in build_parser(command)._actions if isinstance(a, argparse._SubParsersAction))
    actions = subparsers.choices[command]._actions
    return {
        "positional": [action.nargs for action in actions if not action.option_strings],
        "flags": {
            flag: {"nargs": action.nargs, "required": action.required, "choices": list(action.choices or [])}
            for action in actions
            for flag in action.option_strings
        },
    }


def surface():
    return {"names": names(), "commands": {command: flags(command) for command in COMMANDS}}


if __name__ == "__main__":
    print(json.dumps(surface()))
