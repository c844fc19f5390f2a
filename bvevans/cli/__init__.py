"""The `bvevans` command. It exits with 0 if it answered, 1 if it could not, 2 for bad input."""

import argparse
import os
import sys
from collections.abc import Sequence

from bvevans.cli import cases, compare, run
from bvevans.cli.output import complain
from bvevans.errors import EvansError, InputError
from bvevans.studies.report import to_json
from bvevans.version import __version__

_COMMANDS = (run, compare, cases)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="bvevans",
        description="Stability of travelling waves from the Evans function.",
        epilog="Try: bvevans run boussinesq",
    )
    parser.add_argument("--version", action="version", version=f"bvevans {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in _COMMANDS:
        command.register(commands)
    args = parser.parse_args(argv)
    try:
        status = args.action(args)
        sys.stdout.flush()
        return status
    except EvansError as error:
        complain(error)
        if getattr(args, "json", False) and not getattr(args, "answered", False):
            print(to_json({"error": str(error), "kind": type(error).__name__}))
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        complain("Interrupted.")
        return 130
    except BrokenPipeError:  # as under `head`; keeps Python from failing again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
