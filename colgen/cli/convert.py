"""colgen convert"""

import argparse
import os

from colgen.cli.generate import add_destination, hand_over
from colgen.cli.inputs import add_input_arguments, read_instance, reading_options
from colgen.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    add_destination(parser)


def run(args: argparse.Namespace) -> int:
    instance, options = read_instance(args), reading_options(args)
    sources = filter(None, (args.file, options.get("targets"), options.get("links")))
    if args.output and args.output.exists() and any(os.path.samefile(args.output, source) for source in sources):
        raise InputError("this is an input; choose another name for the output", file=args.output)
    return hand_over(instance, args)
