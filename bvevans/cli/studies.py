"""bvevans sweep, track and plot: studies over parameters, kept in a folder."""

import argparse
from functools import cache
from pathlib import Path
from typing import Any

from bvevans.cli import options
from bvevans.cli.output import ProgressLine, deliver, is_leader, say, table
from bvevans.errors import InputError, show
from bvevans.plots import diagrams, figures
from bvevans.studies import ranges
from bvevans.studies.point import eigenvalues_of
from bvevans.studies.store.study import Study, load
from bvevans.studies.stored_track import track_case
from bvevans.studies.sweep import sweep
from bvevans.support.arguments import positive

_RANGE = "NAME=FROM:TO:POINTS"
_MOST_ROWS = 30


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
        "--resolution", type=float, default=1e-4, help="of a threshold (default: 1e-4)"
    )
    _add_shared(parser, _track)
    parser = commands.add_parser("plot", help="draw a stored sweep or track, finished or not")
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="default: FOLDER/diagram.png")
    parser.set_defaults(action=_plot)


def _add_shared(parser: argparse.ArgumentParser, action: Any) -> None:
    options.add_case(parser)
    parser.add_argument(
        "--store", type=Path, metavar="FOLDER", help="default: CASE-sweep or CASE-track"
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
    grid = (
        ranges.from_flags(args.vary)
        if args.vary
        else ranges.from_case(case.file, "track", case.parameters)
    )
    assert isinstance(grid, dict)
    folder, resolution = (
        args.store or Path(f"{case.name}-track"),
        positive("--resolution", args.resolution),
    )
    with ProgressLine(args.quiet, "points") as progress:
        study = track_case(case, grid, folder, resolution, progress, **options.settings_from(args))
    rows = [
        [*(f"{value:.7g}" for value in found["parameters"].values()), f"{found['error']:.0e}"]
        for found in study.findings["thresholds"]
    ]
    text = (
        ["Stability changes at:", table([*study.names, "error"], rows)]
        if rows
        else ["The verdict does not change."]
    )
    _deliver(args, study, folder, (_point_table(study) if len(study.names) == 1 else []) + text)
    return 0


def _plot(args: argparse.Namespace) -> int:
    study, target = load(args.folder), args.figure or args.folder / "diagram.png"
    figures.check_format(target)
    if not study.points:
        raise InputError(f"{args.folder} has no finished point yet. Run the study first.")
    if is_leader():
        figures.save(figures.single(diagrams.diagram, study, study.title), target)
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
