"""bvevans run: the eigenvalues of one case, and the verdict."""

import argparse
import math
import textwrap
from pathlib import Path
from typing import Any

from bvevans import plots
from bvevans.casefile.case import Case
from bvevans.cli import options
from bvevans.cli.output import ProgressLine, complain, deliver, heading, is_leader, table
from bvevans.errors import InputError, ProfileError, ResourceError, show
from bvevans.plots import figures
from bvevans.spectrum.api import evans
from bvevans.spectrum.eigenfunctions import eigenfunction
from bvevans.spectrum.results import Eigenvalues
from bvevans.studies import report
from bvevans.verdict.judgement import describe_origin
from bvevans.verdict.modes import leading_system
from bvevans.verdict.result import Stability

_FIXED = -7, 9  # the powers of ten that are printed without an exponent
_MOST_DIGITS = 14
_SAVED = {
    "profile": "the profile",
    "eigenfunction": "the leading eigenfunction",
    "evans": "D on the contour",
}
_MOST_POINTS, _SAVED_RTOL = 400, 1e-6


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "run", help="find the eigenvalues of a case, and whether it is stable"
    )
    options.add_case(parser)
    options.add_numerics(parser)
    options.add_outputs(parser)
    for name, what in _SAVED.items():
        parser.add_argument(
            f"--save-{name}", type=Path, metavar="FILE", help=f"write {what} (csv, npz, mat)"
        )
    parser.set_defaults(action=_run)


def _run(args: argparse.Namespace) -> int:
    case = options.case_from(args)
    saved = {name: path for name in _SAVED if (path := getattr(args, f"save_{name}"))}
    options.check_outputs(args, case, *saved.values())
    with ProgressLine(args.quiet) as progress:
        try:
            result = case.run(progress=progress, **options.settings_from(args))
        except ProfileError as error:
            _show_failure(args, case, error)
            raise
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
    for name, path in saved.items() if is_leader() else ():
        _to_save(name, case, result).save(path)
    return int(result.verdict == "undecided")


def _to_save(name: str, case: Case, result: Stability) -> Any:
    found = result.eigenvalues
    if name == "profile":
        if case.wave:
            return case.wave
        raise InputError("This case gives A directly, so it has no profile to save.")
    if not found or name == "eigenfunction" and not found.count:
        raise InputError(
            f"No eigenvalue was found, so there is no {name} to save. Widen the region."
        )
    if name == "evans":  # the values that were counted with are right only up to a factor
        system, points = leading_system(result, case.system), found.winding.points
        return evans(
            system, points[:: 1 + len(points) // _MOST_POINTS], continuation=True, rtol=_SAVED_RTOL
        )
    return eigenfunction(leading_system(result, case.system), found.values[-1])


def _show_failure(args: argparse.Namespace, case: Case, error: ProfileError) -> None:
    """Draws the best iterate, or says how to."""
    if not error.best:
        return
    note = "--figure FILE draws the best iterate."
    if args.figure and is_leader():
        try:
            figures.save(figures.single(plots.profile, error, heading(case)), args.figure)
            note = f"The best iterate is drawn in {args.figure}."
        except ResourceError as other:
            note = str(other)
    error.args = (f"{error} {note}",)


def _text(case: Case, result: Stability) -> str:
    lines = [heading(case)]
    if wave := case.wave:
        misfit = "" if wave.data_misfit is None else f", {wave.data_misfit:.0e} from the data"
        turning = (
            ""
            if wave.frequency is None
            else f", frequency {report.show_frequency(wave.frequency, 10)}"
        )
        turning += f", wavelength {wave.wavelength:.10g}" if wave.wavelength else ""
        turning += f", source factor {wave.source_factor:.11g}" * (wave.source_factor != 1)
        origin = "given by a formula" if wave.strategy == "formula" else f"found by {wave.strategy}"
        lines.append(
            f"Profile: speed {wave.speed:z.10g}{turning}, residual {wave.residual:.0e}{misfit}; {origin}"
        )
    if found := result.eigenvalues:
        lines += [
            f"Eigenvalues in {result.region}{_at(result)}: {found.count}",
            *_table(result, found),
        ]
        evidence = found.evidence
        solver = f" on the {evidence.solver} solver" if evidence.solver else ""
        lines.append(
            f"n = {case.system.n}; {evidence.method} method{solver}; {evidence.evaluations} values of D; "
            f"x from {evidence.domain[0]:.3g} to {evidence.domain[1]:.3g} in {evidence.intervals} intervals"
        )
    if result.verdict:
        said = [*_evidence(result), f"Verdict: {result.verdict}. {result.reason}"]
        lines += [
            textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False)
            for line in said
        ]
    return "\n".join(lines)


def _at(result: Stability) -> str:
    """Which wave number the eigenvalues belong to, if the verdict is over many."""
    if not (curves := result.curves) or result.lopatinski:
        return ""
    name = "xi =" if curves.name == "xi" else "the Bloch number"
    return f", at {name} {curves.fastest[0] if curves.fastest else 0:.6g}"


def _evidence(result: Stability) -> list[str]:
    lines = []
    if result.essential is not None:
        edge = f"{show(result.essential)} (error {result.essential_error:.0e})"
        lines.append(f"Essential spectrum: its rightmost point is {edge}.")
    if result.searched:
        lines.append(f"Searched: {'; '.join(map(repr, result.searched))}.")
    if result.excluded_by:
        estimates = " and ".join(f"the {name} estimate" for name in result.excluded_by)
        lines.append(f"Excluded: the rest of the right half plane, by {estimates}.")
    lines += [f"Not searched: {part.where}, as {part.why}." for part in result.unsearched]
    if clause := describe_origin(result.origin):
        lines.append(f"Symmetry: {clause}.")
    for one in result.curves.sidebands if result.curves else ():
        lines.append(
            f"Long waves: velocity {show(one.velocity)}, curvature {_digits(one.curvature, one.error)} "
            f"(error {one.error:.0e})."
        )
    return lines


def _table(result: Stability, found: Eigenvalues) -> list[str]:
    rows = [
        [
            _digits(value.real, error),
            _digits(value.imag, error),
            str(times),
            f"{error:.0e}",
            ", ".join([kind] * (kind != "eigenvalue") + result.modes_of(value, error)),
        ]
        for value, times, error, kind in zip(
            found.values, found.multiplicities, found.errors, found.kinds, strict=True
        )
    ]
    return ["", table(["real", "imaginary", "multiplicity", "error", ""], rows), ""] if rows else []


def _digits(value: float, error: float) -> str:
    """As many digits as the error leaves meaningful."""
    if not abs(value) > error:
        return "0"
    last, first = (math.floor(math.log10(size)) for size in (error, abs(value)))
    if not _FIXED[0] <= first <= _FIXED[1]:
        return f"{value:.{min(first - last, _MOST_DIGITS)}e}"
    return f"{value:z.{min(max(-last, 0), _MOST_DIGITS)}f}"
