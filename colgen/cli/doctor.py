"""colgen doctor"""

import argparse
import json

from colgen.batch.versions import show_versions, versions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the list as JSON")


def run(args: argparse.Namespace) -> int:
    if args.json:
        print(json.dumps(versions(check_licence=True)))
    else:
        show_versions()
    return 0
