"""The `bvevans` command. It exits with 0 if it answered, 1 if it could not, 2 for bad input."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from functools import partial
from typing import NoReturn

from bvevans.cli import cases, compare, doctor, run, studies
from bvevans.cli.output import complain
from bvevans.errors import EvansError, InputError, ProfileError
from bvevans.parallel import Ranks, launched_ranks
from bvevans.support.files import to_json
from bvevans.version import __version__

_COMMANDS = (run, compare, studies, cases, doctor)


def command() -> NoReturn:
    """`main`, as a process of its own."""
    status = main()
    gc.freeze()  # or the exit would first search all of SymPy and Matplotlib for garbage
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="bvevans",
        description="Stability of travelling waves from the Evans function.",
        epilog="Try: bvevans run boussinesq",
    )
    parser.add_argument("--version", action="version", version=f"bvevans {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        module.register(commands)
    args = parser.parse_args(argv)
    ranks = None
    try:
        ranks = Ranks.world() if launched_ranks() > 1 else None
        status = args.action(args)
        sys.stdout.flush()
        return status
    except (EvansError, KeyboardInterrupt, MemoryError) as error:
        status = 2 if isinstance(error, InputError) else 1
        status = 130 if isinstance(error, KeyboardInterrupt) else status
        report = partial(_report, args, error)
        ranks.fail(report, status) if ranks else report()
        return status
    except BrokenPipeError:  # as under `head`; keeps Python from failing again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _report(args: argparse.Namespace, error: BaseException) -> None:
    message = str(error)
    if isinstance(error, KeyboardInterrupt):
        message = (
            "Interrupted."
            + " Finished points are kept, and the same command resumes." * hasattr(args, "store")
        )
    elif isinstance(error, MemoryError):
        message = f"Out of memory ({error}). Use fewer workers, fewer modes or the default method."
    complain(message)
    if getattr(args, "json", False) and not getattr(args, "answered", False):
        tried = {"attempts": error.attempts} if isinstance(error, ProfileError) else {}
        print(to_json({"error": message, "kind": type(error).__name__, **tried}))
