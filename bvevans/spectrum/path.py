"""D at given points, to a relative tolerance."""

from itertools import pairwise

import numpy as np

from bvevans.errors import ConvergenceError, show
from bvevans.farfield.kato import gauge_change, rescaling
from bvevans.problem.ends import SIDES
from bvevans.spectrum.evaluator import FIXED_ACCURACY, STEP, Evaluator, Level
from bvevans.spectrum.interpolation import interpolate, spread_out
from bvevans.spectrum.results import EvansValues
from bvevans.support.arguments import Array

_NEAR_ZERO = 1e-3  # |D| this far below both neighbours marks a zero
_FEWEST_NODES, _FEWEST_GUIDED, _CHECK_EVERY = 12, 5, 4
# Two fits that share most nodes were seen to err by 4.7 times their difference. But in a method
# with noise that difference is mostly noise, so there the worst point is solved for instead.
_SAFETY, _SAFETY_WITH_NOISE = 5.0, 2.5
_NOISIER = 2.0  # than at the points beside it that were checked
_INTERPOLATED_FROM = 12  # for smaller n, more points in a batch cost next to nothing
_COARSEST = 1e-4  # the error of a coarser level is not yet proportional to its accuracy
_LOOSEST_GAUGE = 1e-3  # a tighter gauge costs little
_WORTHWHILE = 0.7  # with a larger share of the points as nodes, nothing is saved
_FIT_SHARE = 0.8  # of the tolerance; the rest is for the mesh
_NEARLY = 200  # what two more nodes usually gain
_REBUILT_FROM = 100  # the n at which the matrices no longer fit in memory
_ROUND_OFF = 1e-15  # in log D, for each mode
_UNSETTLED = 0.01  # a change between levels that only a zero of D explains
_EXHAUSTED = 1e-13  # finer levels differ by round-off


def along_path(
    evaluator: Evaluator,
    points: Array,
    rtol: float,
    *,
    rescale: bool = False,
    interpolated: bool = False,
) -> EvansValues:
    path = _Path(evaluator, points, rtol, rescale)
    method, everywhere = evaluator.method, np.arange(len(points))
    worthwhile = (
        (evaluator.system.size >= _INTERPOLATED_FROM or not method.smooth)
        and method.uses_solver
        and not method.is_fixed
    )
    nodes = path.nodes() if interpolated and worthwhile else None
    logs, errors = path.refined(everywhere)[:2] if nodes is None else path.interpolated(nodes)
    phase, reference = np.unwrap(logs.imag), (errors <= rtol).argmax()
    return EvansValues(
        points, logs.real + 1j * (phase - phase[reference]), evaluator.evidence(), errors
    )


class _Path:
    def __init__(self, evaluator: Evaluator, points: Array, rtol: float, rescale: bool) -> None:
        self.evaluator, self.points, self.rtol = evaluator, points, rtol
        first = min(rtol / evaluator.method.margin, _COARSEST)
        self.levels = list(evaluator.ladder(first, first / STEP))
        tolerance = FIXED_ACCURACY if evaluator.method.is_fixed else min(rtol, _LOOSEST_GAUGE) / 20
        evaluator.splittings(points.tolist())  # all at once, before the steps ask one by one
        steps = [
            gauge_change(evaluator.far_field, start, end, tolerance / len(points))
            for start, end in zip(points, points[1:], strict=False)
        ]
        self.gauge, self.gauge_errors = (
            np.cumsum(part) for part in zip((0j, 0.0), *steps, strict=True)
        )
        if rescale:
            self.gauge += rescaling(evaluator.far_field, points).sum(axis=1)
        evaluator.meter.stage, self._guide = "evaluating", np.zeros(len(points), complex)
        # From a start on the real axis, each value also gives its mirror image.
        self.mirrored = (
            evaluator.system.is_real and not points[0].imag and not evaluator.far_field.continuation
        )

    def nodes(self) -> Array | None:
        """Enough points to interpolate from, or None if that takes most of them."""
        order, count = spread_out(self.points, self.mirrored), _FEWEST_NODES
        rough = self.evaluator.reduced()
        # What the fast modes add to D is far smoother than D, and so takes far fewer nodes.
        if is_guided := len(order) >= _FEWEST_NODES and rough.is_small(self.levels[0]):
            self._guide = rough.log_values(self.points, self.levels[0]) + self.gauge
            count = _FEWEST_GUIDED
        while count <= _WORTHWHILE * len(order):
            nodes = order[:count]
            change = self._fit(nodes, self.levels[0])[1]
            missed = order[count:][change[order[count:]] > _FIT_SHARE * self.rtol]
            if not missed.size:
                return nodes
            if len(missed) <= 3:  # as next to a zero: these become nodes, and are never left out
                rest = order[1:][~np.isin(order[1:], missed)]
                order, count = np.concatenate([order[:1], missed, rest]), count + len(missed)
            else:
                near = np.sort(change)[-4] < _NEARLY * self.rtol
                # A large system builds its matrices anew on each pass, so it takes fewer passes.
                rebuilds = (
                    self.evaluator.method.smooth and self.evaluator.system.size > _REBUILT_FROM
                )
                count += 2 if is_guided else (2 if near else 4) * (2 if rebuilds else 1)
        return None

    def interpolated(self, nodes: Array) -> tuple[Array, Array]:
        """The ladder is climbed at a few of the nodes: the error, too, is smooth along the path."""
        along, everywhere = np.sort(nodes), np.arange(len(self.points))
        sizes = np.pad(self._logs(along, self.levels[0]).real, 1, constant_values=-np.inf)
        dips = (sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] < sizes[2:])
        odd = along[self._on_an_earlier_mesh(along)]
        checked = np.unique([*along[::_CHECK_EVERY], *along[dips], *odd, everywhere[-1]])
        finer, checked_errors, level = self.refined(checked, together=True)

        logs, errors = self._fit(nodes, level)
        if not self.evaluator.method.smooth and errors[worst := errors.argmax()]:
            miss = _relative(logs[worst] - self._logs(np.array([worst]), level))[0]
            errors *= max(1.0, miss / errors[worst])
        correction = finer - self._logs(checked, level)
        logs += np.interp(everywhere, checked, correction.real + 1j * np.unwrap(correction.imag))
        # It is the error of D itself that is smooth, so a dip in |D| raises the relative one.
        after = np.searchsorted(checked, everywhere).clip(1)
        dip = np.minimum(finer[after - 1].real, finer[after].real) - np.nan_to_num(logs.real)
        beside = np.maximum(checked_errors[after - 1], checked_errors[after])
        beside *= 1 if self.evaluator.method.smooth else _NOISIER
        errors += beside * np.exp(dip.clip(0, 50))
        logs[checked], errors[checked] = finer, checked_errors
        if (missed := np.setdiff1d(np.flatnonzero(errors > self.rtol), checked)).size:
            solved = np.union1d(checked, missed)
            fresh, errors[solved], _ = self.refined(solved)
            logs += fresh[0] - logs[0]
            logs[solved] = fresh
        return logs, errors

    def refined(self, which: Array, together: bool = False) -> tuple[Array, Array, Level]:
        """Each point climbs the ladder until its ratio to the reference point has settled.

        Returns log D, its errors, and the last level but one.
        """
        evaluator, logs = self.evaluator, self._logs(which, self.levels[0])
        floor = (
            self.gauge_errors[which] + _ROUND_OFF * (evaluator.system.size + 50) + evaluator.floor
        )
        floor += sum(end.survey.blur for end in evaluator.system.ends)
        # The reference is the first point, unless D vanishes there.
        unsettled = _relative(self._logs(which, self.levels[1]) - logs) > _UNSETTLED
        reference = int(((_weights(logs.real) == 1) | ~unsettled).argmax())
        errors, pending = np.full(len(which), np.inf), np.ones(len(which), bool)
        weighted, evaluator.meter.stage = errors.copy(), "refining"
        for coarser, level in pairwise(self.levels):
            pending |= together
            pending[reference] = True
            change = np.zeros_like(logs)
            change[pending] = self._logs(which[pending], level) - logs[pending]
            logs += np.where(pending, change, change[reference])
            # Errors may cancel in the ratio, or two levels agree by accident. Neither is relied on
            # for more than the gain that a level is expected to bring.
            alone, ratio = (
                _relative(change[pending]),
                _relative(change - change[reference])[pending],
            )
            least = (
                np.maximum(alone, np.sort(alone)[(len(alone) - 1) // 2])
                + _relative(change[reference])
            ) / STEP
            errors[pending] = np.maximum(ratio, least) + floor[pending]
            exhausted = level.accuracy < _EXHAUSTED  # only then is a point excused as a zero
            before, weighted = weighted, errors * _weights(logs.real)
            pending &= (weighted if exhausted else errors) > self.rtol
            if not pending.any():
                return logs, errors, coarser
            if exhausted and (weighted > before / 2)[pending].all():
                break
        worst = np.where(pending, errors, 0).argmax()
        raise ConvergenceError(
            f"D reached a relative error of {errors[worst]:.1e} at lambda = "
            f"{show(self.points[which[worst]])}, not rtol = {self.rtol:g}. {evaluator.remedy()}"
        )

    def _on_an_earlier_mesh(self, nodes: Array) -> Array:
        """A method with noise refines its mesh as it goes, and the error is not smooth across that."""
        if self.evaluator.method.smooth:
            return np.zeros(len(nodes), bool)
        sizes = {(own.lam, own.side): own.intervals for own in self.evaluator.evidence().records}
        used = np.array(
            [[sizes[lam, side] for side in SIDES] for lam in self.points[nodes].tolist()]
        )
        return np.asarray((used < used.max(axis=0)).any(axis=1))

    def _fit(self, nodes: Array, level: Level) -> tuple[Array, Array]:
        """log D at all the points from that at the nodes, and the error that this adds."""
        known = self._logs(np.sort(nodes), level)[nodes.argsort().argsort()]
        logs, change = interpolate(
            self.points[nodes], known - self._guide[nodes], self.points, self.mirrored
        )
        logs += self._guide
        logs[nodes], change[np.isin(self.points, self.points[nodes])] = known, 0
        return logs, change * (_SAFETY if self.evaluator.method.smooth else _SAFETY_WITH_NOISE)

    def _logs(self, which: Array, level: Level) -> Array:
        return self.evaluator.log_values(self.points[which], level) + self.gauge[which]


def _relative(logs: Array) -> Array:
    return np.abs(np.expm1(np.minimum(logs.real, 50) + 1j * logs.imag))


def _weights(sizes: Array) -> Array:
    """No relative error can be met at a zero of D, so there it is relative to the neighbours."""
    if len(sizes) == 1:
        return np.ones(1)
    padded = np.pad(sizes, 1, mode="reflect")
    dip = sizes - np.minimum(padded[:-2], padded[2:])
    return np.exp(np.minimum(dip - np.log(_NEAR_ZERO), 0))
