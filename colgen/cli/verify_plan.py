"""The part of `colgen verify` that checks period plans."""

import argparse

from colgen.checking.plans.plan import verify_plan
from colgen.cli.inputs import read_instance
from colgen.documents.plan import read_plan


def check(args: argparse.Namespace) -> list[str]:
    return verify_plan(read_instance(args), read_plan(args.result), bound=args.bound, time_limit=args.time_limit)
