"""The arguments that several commands share."""

import argparse
import os
from pathlib import Path
from typing import Any

from bvevans.casefile.case import Case, load_case
from bvevans.errors import InputError
from bvevans.linalg import SOLVERS
from bvevans.methods import METHODS
from bvevans.parallel import launched_ranks
from bvevans.plots import figures
from bvevans.studies import ranges
from bvevans.support import export


def add_case(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="a TOML file, or the name of a bundled case")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter"
    )


def add_numerics(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="cores to use (default: all)")
    parser.add_argument("--method", metavar="M", help=", ".join(METHODS))
    parser.add_argument("--solver", metavar="S", help=", ".join(SOLVERS))
    parser.add_argument("--tol", type=float, help="error of the eigenvalues (default: 1e-8)")
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="stop each search after so long"
    )
    parser.add_argument(
        "--xi", choices=["all"], help="judge a planar wave over all transverse wave numbers"
    )


def add_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of the table")
    parser.add_argument("--output", type=Path, metavar="FILE", help="write the JSON to a file")
    parser.add_argument(
        "--figure", type=Path, metavar="FILE", help="write a figure (png, pdf, svg)"
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def case_from(args: argparse.Namespace) -> Case:
    changes = {}
    for setting in args.set:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or not name or not value:
            raise InputError(f"--set takes NAME=VALUE, as in --set s=0.3, not {setting!r}.")
        changes[name] = ranges.flag_entry(value)
    return load_case(args.case).with_parameters(changes)


def settings_from(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given. They take precedence over the case's [settings]."""
    flags = {name: getattr(args, name) for name in ("method", "solver", "tol", "xi", "time_limit")}
    flags["workers"] = "mpi" if launched_ranks() > 1 else args.workers
    return {name: value for name, value in flags.items() if value is not None}


def check_outputs(args: argparse.Namespace, case: Case, *saved: Path) -> None:
    """Before the work, so that a slip in a file name does not cost the result."""
    if args.figure:
        figures.check_format(args.figure)
    for path in saved:
        export.check_format(path)
    for path in filter(None, (args.output, args.figure, *saved)):
        is_stream = os.path.exists(path) and not os.path.isfile(path)
        folder = os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path) or not (
            is_stream or os.path.isdir(folder) and os.access(folder, os.W_OK)
        ):
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
        if os.path.realpath(path) == os.path.realpath(case.file.path):
            raise InputError(f"{path} is the case itself. Write the result to another file.")
