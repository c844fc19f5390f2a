"""Equations whose leading coefficient is singular, made regular by elimination.

They are differential-algebraic in x. The signature matrix, of the order of each unknown in each
equation, tells how often each equation has to be differentiated (Pryce's structural analysis).
What is zero, and which unknown can be solved for, is judged by the values along one wave.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bvevans.support.arguments import Array
from bvevans.waves.equations import elimination
from bvevans.waves.equations.operator import Background, Operator, Terms
from bvevans.waves.equations.reduction import SINGULAR, Layout, by_order, equilibrated

_MOST_STEPS = 24  # each lowers the order of an equation
_MOST_CHOICES = 500  # of the unknowns to solve for
_ABSENT = -1000  # the order of an unknown that is not in an equation
_SHARE = 1e-7  # an equation with less of a null vector takes no part in it
_FIRM = 1e-3  # a smaller pivot, against the rest of its row, is the last resort
_SHAKE = 0.05  # off the wave by this much, only an identity still holds


def is_singular(terms: Terms, lam: float, sizes: Array, width: float) -> bool:
    """Whether the leading coefficient is singular at every point at which it has a value."""
    orders = {(0, order): m for order, m in by_order(terms, lam).items()}
    if not orders:
        return False
    layout = Layout.of(orders)
    leading = layout.split(by_order(orders, 0))[0] * layout.units(sizes, width)[0]
    leading = leading[np.isfinite(leading).all(axis=(1, 2))]
    return bool(len(leading)) and _is_deficient(leading)


@dataclass(frozen=True)
class Analysis:
    """`at` is a planar wave, as a comoving operator takes it. `lam` is a typical one, or 0 for the
    equations of the profile. No unknown is to be left with an order above `highest`."""

    at: Background
    lam: float
    sizes: Array
    width: float
    highest: int

    def regular(self, operator: Operator) -> Operator | None:
        """None if the equations are singular in a way that elimination does not mend."""
        excess = np.inf
        for _ in range(_MOST_STEPS):
            offsets = _offsets(self._signature(operator))
            if offsets is None or not (dimension := offsets[1].sum() - offsets[0].sum()) < excess:
                return None
            if not _is_deficient(self._jacobian(operator, *offsets)):
                return self._without_constraints(operator, *offsets)
            if not (lowered := self._lowered(operator, *offsets)):
                return None
            operator, excess = lowered, dimension
        return None

    def _without_constraints(
        self, operator: Operator, times: Array, orders: Array
    ) -> Operator | None:
        """Equation i is to be differentiated times[i] times, which gives unknown j its orders[j]."""
        while times.any():
            rows = np.flatnonzero(times)
            columns = self._pivots(operator, rows, times, orders)
            if columns is None:
                return None
            step = {int(i): int(times[i]) for i in rows}, {j: int(orders[j]) for j in columns}
            operator = _derived(operator, elimination.substituted, *step)
            times, orders = (
                np.maximum(times - 1, 0),
                orders - np.isin(np.arange(len(orders)), columns),
            )
        fits = (self._signature(operator) <= np.minimum(orders, self.highest)).all()
        return operator if fits else None

    def _lowered(self, operator: Operator, times: Array, orders: Array) -> Operator | None:
        """Some equations have the same highest terms, and so a combination of them has none."""
        jacobian, order = self._jacobian(operator, times, orders), np.argsort(-times, kind="stable")
        rows = next(
            order[:k] for k in range(1, len(order) + 1) if _is_deficient(jacobian[:, order[:k]])
        )
        shares = np.abs(np.linalg.svd(equilibrated(jacobian[:, rows]))[0][..., -1])
        part = np.median(shares, axis=0) > _SHARE
        row = int(
            rows[(shares.min(axis=0) - ~part - 2 * (times[rows] > times[rows].min())).argmax()]
        )
        others = rows[part & (rows != row)]
        if not others.size or (columns := self._pivots(operator, others, times, orders)) is None:
            return None
        counts = {int(i): int(times[i] - times[row]) for i in others}
        tops = {j: int(orders[j] - times[row]) for j in columns}
        terms = _derived(operator, elimination.cancelling, row, counts, tops)
        return _derived(operator, elimination.combined, row, terms, self._cancelled(terms))

    def _cancelled(self, terms: Operator) -> dict[object, float]:
        """What the sum of these does not depend on, each with a value at which it is defined."""
        shake = np.random.default_rng(0).uniform(1 - _SHAKE, 1 + _SHAKE, self.at.derivatives.shape)
        arguments = terms.arguments(replace(self.at, derivatives=self.at.derivatives * shake))
        sums = np.zeros((2, len(arguments), len(self.at.x), 1))
        for (_, place), slope in zip(terms.entries, terms.evaluate(arguments)[1], strict=True):
            sums[0, place] += np.nan_to_num(slope)
            sums[1, place] += np.abs(np.nan_to_num(slope))
        total, size = np.abs(sums).max(axis=(2, 3))
        return {
            symbol: 0.0 if any(terms.jets[symbol][1]) else float(f"{np.mean(arguments[place]):.3g}")
            for place, symbol in enumerate(terms.variables)
            if total[place] < SINGULAR * size[place]
        }

    def _pivots(
        self, operator: Operator, rows: Array, times: Array, orders: Array
    ) -> tuple[int, ...] | None:
        """The unknowns that these rows can be solved for all along the wave. Those that they evolve
        are preferred: the slope of a hyperbolic unknown is as large as lambda, and is best kept out of W."""
        jacobian = self._jacobian(operator, times, orders)[:, rows]
        jacobian = jacobian / np.abs(jacobian).max(axis=(0, 2), keepdims=True)
        plain = replace(self, lam=0.0, at=replace(self.at, transverse=type(self.at.transverse)()))
        own = plain._jacobian(operator, times, orders)[:, rows]
        usable = (own == self._jacobian(operator, times, orders)[:, rows]).all(axis=(0, 1))
        timed = np.zeros(len(orders), bool)
        for (power, _), matrices in self._terms(operator).items():
            timed |= bool(power) & matrices[:, rows].any(axis=(0, 1))
        best, columns = None, np.flatnonzero(usable & own.any(axis=(0, 1))).tolist()
        for choice in itertools.islice(itertools.combinations(columns, len(rows)), _MOST_CHOICES):
            block = jacobian[..., choice]
            sizes, signs = np.linalg.svd(equilibrated(block))[1], np.sign(np.linalg.det(block).real)
            if sizes[:, -1].min() > SINGULAR and not np.ptp(signs):
                least, chosen = np.abs(np.linalg.det(block)).min(), list(choice)
                must = (orders[chosen] > self.highest).sum()
                merit = must, least > _FIRM ** len(rows), timed[chosen].sum(), least
                best = max(best, (merit, choice)) if best else (merit, choice)
        return best[1] if best else None

    def _terms(self, operator: Operator) -> Terms:
        terms = operator.linearised(self.at)
        finite = np.all([np.isfinite(m).all(axis=(1, 2)) for m in terms.values()], axis=0)
        return {key: m[finite] for key, m in terms.items()}

    def _signature(self, operator: Operator) -> Array:
        matrices = by_order(self._terms(operator), self.lam).items()
        return np.max([np.where(m.any(axis=0), order, _ABSENT) for order, m in matrices], axis=0)

    def _jacobian(self, operator: Operator, times: Array, orders: Array) -> Array:
        """Of the differentiated equations in the highest derivatives, which are in their units."""
        matrices, levels = by_order(self._terms(operator), self.lam), orders - times[:, None]
        total = np.sum([np.where(levels == order, m, 0) for order, m in matrices.items()], axis=0)
        return total * self.sizes / self.width**orders


def _derived(operator: Operator, step: Callable[..., Operator], *details: object) -> Operator:
    key = step.__name__, *(tuple(d.items()) if isinstance(d, dict) else d for d in details)
    return operator.remembered(key, lambda: step(operator, *details))


def _offsets(signature: Array) -> tuple[Array, Array] | None:
    """The least c and d with d[j] - c[i] >= signature[i, j], and equality on a transversal."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(signature, maximize=True)
    if (signature[rows, columns] == _ABSENT).any():
        return None
    times = np.zeros(len(signature), int)
    while True:
        orders = (signature + times[:, None]).max(axis=0)
        if np.array_equal(times, needed := orders[columns] - signature[rows, columns]):
            return times, orders
        times = needed


def _is_deficient(matrices: Array) -> bool:
    """Whether the rows are dependent at every point."""
    return bool(np.linalg.svd(equilibrated(matrices), compute_uv=False)[:, -1].max() < SINGULAR)
