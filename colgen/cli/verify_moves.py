"""The part of `colgen verify` that checks mobility results."""

import argparse

from colgen.mobility.result import read_moves
from colgen.mobility.scenario import read_scenario
from colgen.mobility.verification import verify_moves


def check(args: argparse.Namespace) -> list[str]:
    return verify_moves(read_scenario(args.file), read_moves(args.result), bound=args.bound, time_limit=args.time_limit)
