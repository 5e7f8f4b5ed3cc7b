"""The part of `colgen verify` that checks period plans."""

import argparse

from colgen.cli.inputs import read_instance
from colgen.periods.plan import read_plan
from colgen.periods.verification import verify_plan


def check(args: argparse.Namespace) -> list[str]:
    return verify_plan(read_instance(args), read_plan(args.result), bound=args.bound, time_limit=args.time_limit)
