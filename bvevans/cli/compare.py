"""bvevans compare: methods and solvers on the region of one case."""

import argparse
from dataclasses import asdict
from typing import Any

from bvevans import plots
from bvevans.casefile.case import Case
from bvevans.cli import options
from bvevans.cli.output import ProgressLine, deliver, heading, table
from bvevans.errors import InputError
from bvevans.linalg import SOLVERS
from bvevans.parallel import launched_ranks
from bvevans.plots import figures
from bvevans.spectrum.contours import Contour, HalfDisc
from bvevans.studies import report
from bvevans.studies.compare import Comparison, Trial, compare

_COLUMNS = [
    "method",
    "solver",
    "rtol",
    "error",
    "estimate",
    "seconds",
    "MiB",
    "mesh",
    "Newton",
    "Krylov",
]

_ROUGH = 1e-4  # the verdict is wanted only for its region


def register(commands: Any) -> None:
    parser = commands.add_parser("compare", help="compare methods and solvers on a case")
    options.add_case(parser)
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument("--methods", "--method", metavar="M", help="default: all five", **many)
    parser.add_argument(
        "--solvers", "--solver", metavar="S", help="default: block; or 'all'", **many
    )
    parser.add_argument("--rtol", type=float, metavar="R", help="default: 1e-4 1e-6 1e-8", **many)
    parser.add_argument(
        "--points", type=int, default=8, metavar="N", help="on the contour (default: 8)"
    )
    parser.add_argument("--no-memory", action="store_true", help="skip the runs that trace memory")
    options.add_outputs(parser)
    parser.set_defaults(action=_compare)


def _compare(args: argparse.Namespace) -> int:
    case = options.case_from(args)
    options.check_outputs(args, case)
    solvers = list(SOLVERS) if args.solvers == ["all"] else args.solvers
    given = {"methods": args.methods, "solvers": solvers, "rtols": args.rtol}
    with ProgressLine(args.quiet, "done") as progress:
        result = compare(
            case.system,
            _contour(case),
            points=args.points,
            memory=not args.no_memory,
            workers="mpi" if launched_ranks() > 1 else None,
            progress=progress,
            **{name: value for name, value in given.items() if value},
        )
    data = report.describe_case(case) | {
        "n": case.system.n,
        "points": result.reference.points,
        "reference_error": result.reference.errors.max(),
        "trials": [asdict(trial) for trial in result.trials],
    }
    text = f"{heading(case)}\n{_text(result)}"
    deliver(args, data, text, lambda: figures.single(plots.work_precision, result, heading(case)))
    return 0 if any(trial.failure is None for trial in result.trials) else 1


def _contour(case: Case) -> Contour:
    """The case's own, or else the one that its verdict is reached on."""
    if isinstance(case.region, Contour):
        return case.region
    result = case.run(tol=_ROUGH)
    if not isinstance(region := result.region, HalfDisc):
        raise InputError(
            f"{case.name} needs a [region] with a shape to compare on. {result.reason}"
        )
    # A side on the axis may pass through zeros and branch points of D.
    return region if region.shift else HalfDisc(region.radius, shift=region.radius / 100)


def _text(result: Comparison) -> str:
    reference = result.reference
    failures = {
        f"{t.method}, {t.solver or 'no solver'}: {t.failure}": None
        for t in result.trials
        if t.failure
    }
    return "\n".join(
        [
            f"D at {len(reference.points)} points, against shooting to {reference.errors.max():.0e}",
            "",
            table(_COLUMNS, [_row(trial) for trial in result.trials], left=2),
            *failures,
        ]
    )


def _row(trial: Trial) -> list[str]:
    start = [trial.method, trial.solver or "-", f"{trial.rtol:.0e}"]
    if trial.failure:
        return [*start, "failed", *["-"] * 6]
    memory = "-" if trial.memory is None else f"{trial.memory / 2**20:.1f}"
    counts = map(str, (trial.intervals, trial.newton_steps, trial.krylov_steps))
    return [
        *start,
        f"{trial.error:.0e}",
        f"{trial.estimate:.0e}",
        f"{trial.seconds:.3f}",
        memory,
        *counts,
    ]
