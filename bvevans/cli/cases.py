"""bvevans cases and bvevans new: list the bundled cases, and copy one to edit."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from bvevans.casefile.bundled import bundled_cases, copy_case
from bvevans.casefile.case import load_case
from bvevans.cli.output import is_leader, say, table


def register(commands: Any) -> None:
    commands.add_parser("cases", help="list the bundled cases").set_defaults(action=_list)
    parser = commands.add_parser("new", help="copy a bundled case, to edit it")
    parser.add_argument("case", metavar="CASE", help="the name of a bundled case")
    parser.add_argument(
        "target", metavar="FILE", nargs="?", type=Path, help="where to put it (default: CASE.toml)"
    )
    parser.set_defaults(action=_new)


def _list(_: argparse.Namespace) -> int:
    cases = [load_case(path) for path in bundled_cases().values()]
    rows = [[case.name, case.title, ", ".join(case.parameters)] for case in cases]
    say(table(["case", "title", "parameters"], rows, left=3))
    return 0


def _new(args: argparse.Namespace) -> int:
    if not is_leader():
        return 0
    written = copy_case(args.case, args.target)
    say(
        f"Wrote {' and '.join(map(str, written))}. Next: bvevans run {shlex.quote(str(written[0]))}"
    )
    return 0
