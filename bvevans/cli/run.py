"""bvevans run: the eigenvalues of one case."""

import argparse
import math
from typing import Any

from bvevans.cli import options
from bvevans.cli.output import ProgressLine, deliver, heading, table
from bvevans.spectrum.api import eigenvalues
from bvevans.spectrum.results import Eigenvalues
from bvevans.studies import plots, report
from bvevans.studies.case import Case


def register(commands: Any) -> None:
    parser = commands.add_parser("run", help="find the eigenvalues of a case")
    options.add_case(parser)
    options.add_numerics(parser)
    options.add_outputs(parser)
    parser.set_defaults(action=_run)


def _run(args: argparse.Namespace) -> int:
    case = options.case_from(args)
    options.check_outputs(args, case)
    region, settings = case.region, options.settings_from(args, case)
    with ProgressLine(args.quiet) as progress:
        result = eigenvalues(
            case.system, region, workers=args.workers, progress=progress, **settings
        )
    deliver(
        args,
        report.describe_run(case, result),
        _text(case, result),
        lambda: plots.overview(result, case.system, heading(case)),
    )
    return 0


def _text(case: Case, result: Eigenvalues) -> str:
    evidence = result.evidence
    lines = [heading(case), f"Eigenvalues in {result.winding.contour}: {result.count}"]
    if result.count:
        rows = [
            [_digits(value.real, error), _digits(value.imag, error), str(times), f"{error:.0e}"]
            for value, times, error in zip(
                result.values, result.multiplicities, result.errors, strict=True
            )
        ]
        lines += ["", table(["real", "imaginary", "multiplicity", "error"], rows), ""]
    solver = f" on the {evidence.solver} solver" if evidence.solver else ""
    lines.append(
        f"n = {case.system.n}; {evidence.method} method{solver}; {evidence.evaluations} values of D; "
        f"x from {evidence.domain[0]:.3g} to {evidence.domain[1]:.3g} in {evidence.intervals} intervals"
    )
    return "\n".join(lines)


def _digits(value: float, error: float) -> str:
    """As many decimals as the error leaves meaningful."""
    decimals = min(max(-math.floor(math.log10(error)), 0), 14)
    return f"{value:z.{decimals}f}" if value else "0"
