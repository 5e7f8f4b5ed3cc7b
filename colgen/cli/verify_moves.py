"""The part of `colgen verify` that checks mobility results."""

import argparse

from colgen.checking.moves.result import verify_moves
from colgen.documents.moves import read_moves
from colgen.documents.scenario import read_scenario


def check(args: argparse.Namespace) -> list[str]:
    return verify_moves(read_scenario(args.file), read_moves(args.result), bound=args.bound, time_limit=args.time_limit)
