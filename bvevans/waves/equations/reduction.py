"""From a linear operator of any order in x to a first-order system."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from bvevans.errors import InputError
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Terms

SINGULAR = 1e-11  # an equilibrated matrix that is nearer to singular leaves too few digits
_ROW_OCTAVES = 8  # rows are scaled in steps of this many, so that rows of like size are left alone


@dataclass(frozen=True)
class Layout:
    """W holds the components, then their first derivatives, and so on, each up to one below its
    `orders`. A component of order 0 is not in W: the equations give it."""

    orders: Array

    @classmethod
    def of(cls, terms: Terms) -> "Layout":
        used = [j * np.asarray(matrices.any(axis=(0, 1))) for (_, j), matrices in terms.items()]
        return cls(np.max(used, axis=0))

    @cached_property
    def slots(self) -> tuple[Array, Array]:
        """The order of the derivative and the component, for each entry of W."""
        levels, components = np.nonzero(np.arange(self.orders.max())[:, None] < self.orders)
        return levels, components

    @property
    def n(self) -> int:
        return int(self.orders.sum())

    @cached_property
    def _is_uniform(self) -> bool:
        return bool(self.orders.min() == self.orders.max() > 0)

    def units(self, sizes: Array, width: float) -> tuple[Array, Array]:
        """Of the highest derivatives and of W, given those of the components and of x."""
        levels, components = self.slots
        return sizes / width**self.orders, sizes[components] / width**levels

    def split(self, by_order: Mapping[int, Array]) -> tuple[Array, Array]:
        """The matrices of the highest derivatives, and of W."""
        shape, dtype = next(iter(by_order.values())).shape, np.result_type(*by_order.values())
        if self._is_uniform:  # slices are several times as quick as masks
            zero = np.zeros(shape, dtype)
            *parts, top = (by_order.get(j, zero) for j in range(self.orders[0] + 1))
            return top.astype(dtype), np.concatenate(parts, axis=2, dtype=dtype)
        leading, lower = np.zeros(shape, dtype), np.zeros((*shape[:2], self.n), dtype)
        levels, components = self.slots
        for order, matrices in by_order.items():
            leading[..., self.orders == order] = matrices[..., self.orders == order]
            lower[..., levels == order] = matrices[..., components[levels == order]]
        return leading, lower

    def first_order(self, highest: Array, constant: bool = True) -> tuple[Array, Array]:
        """A, and the matrices from W to the components, given those to the highest derivatives.

        Without `constant`, only the part that is linear in `highest`.
        """
        levels, components = self.slots
        matrix, output = np.zeros((len(highest), self.n, self.n), highest.dtype), highest.copy()
        if self._is_uniform:
            m, inner = len(self.orders), np.arange(self.n - len(self.orders))
            matrix[:, -m:], matrix[:, inner, inner + m] = highest, constant
            output[:] = np.eye(m, self.n) * constant
            return matrix, output
        last = levels == self.orders[components] - 1
        matrix[:, last] = highest[:, components[last]]
        output[:, self.orders > 0] = np.eye(self.n)[levels == 0] * constant
        matrix[:, ~last] = np.eye(self.n)[levels > 0] * constant
        return matrix, output


def by_order(terms: Terms, lam: complex) -> dict[int, Array]:
    total: dict[int, Array] = {}
    for (power, order), matrices in terms.items():
        total[order] = total.get(order, 0) + lam**power * matrices
    return total


def solve_leading(leading: Array, rhs: Array, units: Array) -> Array:
    """`units` are those of the highest derivatives. With them, no pivot is chosen for its units."""
    constant = (leading == leading[0]).all()  # as for most equations
    if constant and np.count_nonzero(leading[0]) == len(units):  # nothing is eliminated
        if leading[0].diagonal().all():
            return rhs * (1 / leading[0].diagonal())[:, None]
        return np.linalg.inv(leading[0]) @ rhs
    largest = np.abs(leading).max(axis=0)
    octaves = np.frexp((largest * units).max(axis=1))[1]
    rows = 2.0 ** ((octaves.max() - octaves) // _ROW_OCTAVES * _ROW_OCTAVES)[:, None]
    # Pivoting leaves round-off where the structure of the equations has zeros.
    reached = _inverse_pattern((largest != 0).tobytes(), len(units))
    if constant:
        return np.linalg.inv(rows * leading[0]) * reached * rows.T @ rhs
    return np.linalg.solve(rows * leading, rows * rhs) * (reached @ rhs.any(axis=0))


def has_polynomial_inverse(constant: Array, rest: Array) -> bool:
    """From where a matrix has entries: without lambda, and with it. Lambda must be in no cycle."""
    if not rest.any():
        return True
    loop = _inverse_pattern(constant.tobytes(), len(constant)).astype(float) @ rest
    count = csgraph.connected_components(csr_array(loop), connection="strong")[0]
    return count == len(loop) and not loop.diagonal().any()


@cache
def _inverse_pattern(pattern: bytes, size: int) -> Array:
    """Where the inverse can be nonzero, of a matrix with this pattern."""
    entries = np.frombuffer(pattern, bool).reshape(size, size)
    rows = csgraph.maximum_bipartite_matching(csr_array(entries))
    reached = np.ones((size, size), bool)
    if rows.min() >= 0:
        reached[:, rows] = np.isfinite(csgraph.shortest_path(csr_array(entries[rows])))
    return reached


def equilibrated(matrices: Array) -> Array:
    """The rows, and then the columns, each with 1 as its largest entry at any point."""
    for axes in (0, 2), (0, 1):
        matrices = matrices / np.abs(matrices).max(axis=axes, keepdims=True).clip(
            np.finfo(float).tiny
        )
    return matrices


def check_leading(leading: Array, x: Array, names: list[str], units: Array) -> None:
    """`names` and `units` are those of the highest derivatives, one for each column."""
    if not np.isfinite(leading).all():
        bad = np.isfinite(leading).all(axis=(1, 2)).argmin()
        raise InputError(f"The coefficients of the equations are not finite at x = {x[bad]:.4g}.")
    scaled = equilibrated(leading * units)
    sizes, signs = np.linalg.svd(scaled, compute_uv=False)[:, -1], np.linalg.slogdet(scaled)[0]
    flips = np.append(False, (signs[1:] * signs[:-1].conj()).real < 0)
    if sizes.min() < SINGULAR or flips.any():
        bad = flips.argmax() if flips.any() else sizes.argmin()
        name = names[np.abs(np.linalg.svd(scaled[bad])[2][-1]).argmax()]
        where = "everywhere" if sizes.max() < SINGULAR else f"near x = {x[bad]:.4g}"
        if flips.any():
            raise InputError(
                f"The leading coefficient is singular {where}, where it changes sign, as at a sonic "
                "point. There is no Evans function through such a point; add a viscosity or a diffusion."
            )
        raise InputError(
            f"The leading coefficient is singular {where}, so the equations do not determine the "
            f"highest x-derivative of {name}; change the speed, or add the term that is missing."
        )
