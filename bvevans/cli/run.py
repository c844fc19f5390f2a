"""bvevans run: the eigenvalues of one case, and the verdict."""

import argparse
import math
import textwrap
from typing import Any

from bvevans import plots
from bvevans.casefile.case import Case
from bvevans.cli import options
from bvevans.cli.output import ProgressLine, complain, deliver, heading, is_leader, table
from bvevans.spectrum.results import Eigenvalues
from bvevans.studies import report
from bvevans.verdict.stability import Stability


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "run", help="find the eigenvalues of a case, and whether it is stable"
    )
    options.add_case(parser)
    options.add_numerics(parser)
    options.add_outputs(parser)
    parser.set_defaults(action=_run)


def _run(args: argparse.Namespace) -> int:
    case = options.case_from(args)
    options.check_outputs(args, case)
    with ProgressLine(args.quiet) as progress:
        result = case.run(progress=progress, **options.settings_from(args))
    data = report.describe_run(case, result)
    if result.verdict == "undecided":
        if is_leader():
            complain(result.reason)
        data["error"] = result.reason
    deliver(
        args,
        data,
        _text(case, result),
        lambda: plots.overview(result, case.system, case.wave, heading(case)),
    )
    return int(result.verdict == "undecided")


def _text(case: Case, result: Stability) -> str:
    lines = [heading(case)]
    if wave := case.wave:
        misfit = "" if wave.data_misfit is None else f", {wave.data_misfit:.0e} from the data"
        lines.append(f"Profile: speed {wave.speed:z.10g}, residual {wave.residual:.0e}{misfit}")
    if found := result.eigenvalues:
        estimate = " (the radius is an estimate)" * result.radius_is_estimate
        lines += [f"Eigenvalues in {result.region}{estimate}: {found.count}", *_table(found)]
        evidence = found.evidence
        solver = f" on the {evidence.solver} solver" if evidence.solver else ""
        lines.append(
            f"n = {case.system.n}; {evidence.method} method{solver}; {evidence.evaluations} values of D; "
            f"x from {evidence.domain[0]:.3g} to {evidence.domain[1]:.3g} in {evidence.intervals} intervals"
        )
    if result.verdict:
        lines.append(
            textwrap.fill(
                f"Verdict: {result.verdict}. {result.reason}", 100, break_on_hyphens=False
            )
        )
    return "\n".join(lines)


def _table(found: Eigenvalues) -> list[str]:
    rows = [
        [
            _digits(value.real, error),
            _digits(value.imag, error),
            str(times),
            f"{error:.0e}",
            kind * (kind != "eigenvalue"),
        ]
        for value, times, error, kind in zip(
            found.values, found.multiplicities, found.errors, found.kinds, strict=True
        )
    ]
    return ["", table(["real", "imaginary", "multiplicity", "error", ""], rows), ""] if rows else []


def _digits(value: float, error: float) -> str:
    """As many decimals as the error leaves meaningful."""
    decimals = min(max(-math.floor(math.log10(error)), 0), 14)
    return f"{value:z.{decimals}f}" if abs(value) > error else "0"
