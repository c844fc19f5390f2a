"""bvevans sweep, track and plot: studies over parameters, kept in a folder."""

import argparse
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any

from bvevans.casefile.case import Case
from bvevans.cli import options
from bvevans.cli.output import ProgressLine, complain, deliver, is_leader, say, table
from bvevans.errors import InputError, show
from bvevans.plots import diagrams, figures
from bvevans.studies import ranges
from bvevans.studies.point import eigenvalues_of, unstable_count
from bvevans.studies.store.study import Point, Study, is_fold, load
from bvevans.studies.stored_track import track_arc, track_case
from bvevans.studies.sweep import sweep
from bvevans.support.arguments import positive

_RANGE = "NAME=FROM:TO:POINTS"
_MOST_ROWS = 30
_ARC_FLAGS = "direction", "folds", "steps", "step"


def register(commands: Any) -> None:
    parser = commands.add_parser("sweep", help="the verdict on a grid of parameters")
    parser.add_argument(
        "--grid", action="append", metavar=_RANGE, help="or NAME=A,B,C (default: [sweep])"
    )
    _add_shared(parser, _sweep)
    parser = commands.add_parser(
        "track", help="follow eigenvalues, and find where stability is lost"
    )
    parser.add_argument(
        "--vary", action="append", metavar=_RANGE, help="twice for a boundary (default: [track])"
    )
    parser.add_argument(
        "--arc",
        nargs="?",
        const="",
        metavar="NAME[=LOW:HIGH]",
        help="follow the branch through its folds (default: [arc])",
    )
    parser.add_argument("--direction", type=int, choices=(1, -1), help="in which an arc starts")
    parser.add_argument("--folds", type=int, metavar="N", help="stop an arc at this fold")
    parser.add_argument("--steps", type=int, metavar="N", help="or after this many steps")
    parser.add_argument("--step", type=float, help="the longest step of an arc (default: 0.25)")
    parser.add_argument(
        "--resolution", type=float, default=1e-4, help="of a threshold (default: 1e-4)"
    )
    _add_shared(parser, _track)
    parser = commands.add_parser("plot", help="draw a stored sweep or track, finished or not")
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="default: FOLDER/diagram.png")
    parser.add_argument("--measure", choices=diagrams.MEASURES, help="to draw an arc by")
    parser.set_defaults(action=_plot)


def _add_shared(parser: argparse.ArgumentParser, action: Any) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--store", type=Path, metavar="FOLDER", help="default: CASE-sweep, CASE-track or CASE-arc"
    )
    options.add_numerics(parser)
    options.add_outputs(parser)
    parser.set_defaults(action=action)


def _sweep(args: argparse.Namespace) -> int:
    case = options.case_from(args)
    options.check_outputs(args, case)
    folder = args.store or Path(f"{case.name}-sweep")
    grid = args.grid and ranges.from_flags(args.grid)
    with ProgressLine(args.quiet, "done") as progress:
        study = sweep(case, grid, store=folder, progress=progress, **options.settings_from(args))
    _deliver(args, study, folder, _point_table(study))
    return int(all(verdict in ("failed", "undecided") for verdict in study.verdicts))


def _track(args: argparse.Namespace) -> int:
    case = options.case_from(args)
    options.check_outputs(args, case)
    resolution = positive("--resolution", args.resolution)
    given = {key: value for key in _ARC_FLAGS if (value := getattr(args, key)) is not None}
    is_own = "arc" in case.file and "track" not in case.file and not args.vary
    if args.arc is not None or given or is_own:
        if args.vary:
            raise InputError(
                "An arc finds its own values. Give --vary or the options of an arc, not both."
            )
        return _arc(args, case, given | ranges.arc_from_flag(args.arc or ""), resolution)
    grid = (
        ranges.from_flags(args.vary)
        if args.vary
        else ranges.from_case(case.file, "track", case.parameters)
    )
    assert isinstance(grid, dict)
    folder = args.store or Path(f"{case.name}-track")
    with ProgressLine(args.quiet, "points") as progress:
        study = track_case(case, grid, folder, resolution, progress, **options.settings_from(args))
    points = _point_table(study) if len(study.names) == 1 else []
    _deliver(args, study, folder, points + _thresholds(study))
    return 0


def _arc(args: argparse.Namespace, case: Case, given: dict[str, Any], resolution: float) -> int:
    folder = args.store or Path(f"{case.name}-arc")
    with ProgressLine(args.quiet, "points") as progress:
        study = track_arc(case, given, folder, resolution, progress, **options.settings_from(args))
    if (is_lost := not study.findings["end"]) and is_leader():
        complain(study.findings["reason"])
    ending = [] if is_lost else [study.findings["reason"]]
    _deliver(args, study, folder, [*_pieces(study), *_thresholds(study), *ending])
    judged = [point["verdict"] for point in study.points if not is_fold(point)]
    return int(is_lost or all(verdict in ("failed", "undecided") for verdict in judged))


def _pieces(study: Study) -> list[str]:
    """The folds of an arc, and between them each run of points that are judged alike."""
    (name,), rows = study.names, []

    def state(point: Point) -> tuple[str, int]:
        count = unstable_count(point)
        return "fold" if is_fold(point) else point["verdict"] or "-", count

    for (verdict, count), run in groupby(
        sorted(study.points, key=lambda p: p["arc"]["length"]), state
    ):
        values = [point["parameters"][name] for point in run]
        if verdict == "fold":
            rows += [[verdict, f"{value:.10g}", "", ""] for value in values]
        else:
            rows.append(
                [
                    verdict,
                    f"{values[0]:.7g}",
                    f"{values[-1]:.7g}",
                    str(count) * (verdict == "unstable"),
                ]
            )
    return ["", table(["", f"from {name}", "to", "unstable eigenvalues"], rows, left=1), ""]


def _thresholds(study: Study) -> list[str]:
    rows = [
        [*(f"{value:.7g}" for value in found["parameters"].values()), f"{found['error']:.0e}"]
        for found in study.findings["thresholds"]
    ]
    return (
        ["Stability changes at:", table([*study.names, "error"], rows)]
        if rows
        else ["The verdict does not change."]
    )


def _plot(args: argparse.Namespace) -> int:
    study, target = load(args.folder), args.figure or args.folder / "diagram.png"
    figures.check_format(target)
    if not study.points:
        raise InputError(f"{args.folder} has no finished point yet. Run the study first.")
    if is_leader():
        draw = partial(diagrams.diagram, measure=args.measure)
        figures.save(figures.single(draw, study, study.title), target)
    say(f"Drew {len(study.points)} points to {target}.")
    return 0


def _deliver(args: argparse.Namespace, study: Study, folder: Path, lines: list[str]) -> None:
    text = "\n".join(
        [study.title, *lines, f"{study.tally}. In {folder}: table.csv, table.json and diagram.png."]
    )
    figure = cache(lambda: figures.single(diagrams.diagram, study, study.title))
    deliver(args, study.to_dict(), text, figure)
    if is_leader():
        figures.save(figure(), folder / "diagram.png")


def _point_table(study: Study) -> list[str]:
    if len(study.points) > _MOST_ROWS:
        return []
    rows = []
    for point in sorted(study.points, key=lambda point: list(point["parameters"].values())):
        values = eigenvalues_of(point)
        leading = show(values[values.real.argmax()]) if values.size else "-"
        rows.append(
            [*(f"{v:.7g}" for v in point["parameters"].values()), point["verdict"] or "-", leading]
        )
    return ["", table([*study.names, "verdict", "leading eigenvalue"], rows), ""]
