"""Checked calls of the user's function, and its expansion in powers of lambda."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bvevans.errors import EvansError, InputError, NoValue, show
from bvevans.support.arguments import Array

PROBES = (0.7390851 + 0j, 2.3025851 + 0j)  # arbitrary, and real so as to reveal a real system
_FIT_NODES = (0.0, 1.0, -1.0, 0.5, -0.5)  # polynomials are recognised up to degree 4
_CHECK_NODE = 0.6180340 + 0.4714045j
_ROUNDOFF = 1e-13  # what the fit of a true polynomial can miss, relative to A
_LEAST_RADIUS = 1e-3  # relative to the centre; a fit on less would magnify round-off
_IMAGINARY_NOISE = 1e-15  # what complex arithmetic leaves in a real result
_GLANCE_BYTES = 2**20  # of the matrices held at once, so that they stay in the cache
_SINGLY_FROM = 32  # the n from which copying a matrix costs more than a product with it
_SINGULAR = (
    "A pole of A must be an end, as in left=Singular(0); and if A grows without bound, give "
    "right=Singular(inf)."
)


class Sampler:
    """A(x, lam) as finite arrays of a fixed shape, with many x at a time.

    Unknowns of very different sizes are rescaled: the arrays belong to W / `scale`. That
    multiplies D by a constant.
    """

    def __init__(self, function: Callable[..., Any], *, polynomial: bool, vectorized: bool) -> None:
        if not callable(function):
            wanted = "coefficients(x)" if polynomial else "matrix(x, lam)"
            raise InputError(f"A system needs a function {wanted}, not {type(function).__name__}.")
        self.function, self.polynomial, self.vectorized = function, polynomial, vectorized
        self.scale: Array | None = None
        self.rate_unit = 1.0
        self._shape: tuple[int, ...] | None = None
        self._gives_lists = False

    @property
    def probes(self) -> tuple[complex, complex]:
        return PROBES[0] * self.rate_unit, PROBES[1] * self.rate_unit

    @property
    def size(self) -> int:
        """n, once the function has been called."""
        assert self._shape is not None
        return self._shape[-1]

    def matrices(self, x: Array, lam: complex) -> Array:
        """A at each x, with shape (len(x), n, n)."""
        if self.polynomial:
            return horner(self._call(x, None), lam)
        return self._call(x, complex(lam))

    def values(self, x: Array, lam: complex | None) -> Array:
        """A at each x; or for None, the coefficients of a polynomial."""
        return self._call(x, lam)

    def derived(self, values: Callable[[Array, complex | None], Array]) -> "Sampler":
        """The sampler of a matrix that is made from this one, and has those `values`."""
        function = (lambda x: values(x, None).swapaxes(0, 1)) if self.polynomial else values
        return Sampler(function, polynomial=self.polynomial, vectorized=True)

    def mapped(self, change: Callable[[Array], Array]) -> "Sampler":
        """The sampler of what the `change` makes of each matrix. The whole ones are held a few at a time."""

        def values(x: Array, lam: complex | None) -> Array:
            size = 1 + _GLANCE_BYTES // (16 * self.size**2)
            parts = [change(self._call(x[i : i + size], lam)) for i in range(0, len(x), size)]
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return self.derived(values)

    def terms(self, x: Array) -> Array:
        """Matrices (len(x), ..., n, n) that together show how A depends on x, for any lambda."""
        if self.polynomial:
            return self._call(x, None)
        return np.stack([self._call(x, lam) for lam in self.probes], axis=1)

    def glance(self, x: Array, lam: complex, direction: Array | None) -> Array:
        """A at one lambda, or its coefficients, as cheaply as can be: (len(x), terms, n, n), or
        that times `direction`. It is in the user's unknowns, and not finite where A has no value."""
        assert self._shape is not None
        rest, n = () if self.polynomial else (complex(lam),), self.size
        shape = math.prod(self._shape[:-2]), n, n
        seen = np.empty((len(x), *shape[: 3 if direction is None else 2]), complex)
        step = max(1, _GLANCE_BYTES // (16 * math.prod(shape)))
        with _ONE_CALL_AT_A_TIME, np.errstate(all="ignore"):
            if direction is not None and n >= _SINGLY_FROM and not self.vectorized:
                for row, point in zip(seen, x.tolist(), strict=True):
                    try:
                        returned = self.function(point, *rest)
                        terms = returned if self.polynomial else [returned]
                        row[:] = [np.matmul(term, direction) for term in terms]
                    except Exception:
                        row[:] = np.nan
                return seen
            for start in range(0, len(x), step):
                values = self._unchecked(x[start : start + step], rest)
                flat = values if direction is None else values.reshape(-1, n) @ direction
                seen[start : start + step] = flat.reshape(-1, *seen.shape[1:])
        return seen

    def leaves_the_floats(self, x: float, lam: complex) -> bool:
        """Whether the function overflows or underflows on the way to its value."""
        rest, events = () if self.polynomial else (lam,), []
        watch = np.errstate(
            all="ignore", over="call", under="call", call=lambda *_: events.append(1)
        )
        with _ONE_CALL_AT_A_TIME, watch:
            self._invoke(np.array([x]) if self.vectorized else x, rest)
        return bool(events)

    def to_internal(self, matrices: Array) -> Array:
        return matrices if self.scale is None else matrices * (self.scale / self.scale[:, None])

    def to_user(self, matrices: Array) -> Array:
        return matrices if self.scale is None else matrices * (self.scale[:, None] / self.scale)

    def solutions_to_user(self, columns: Array) -> Array:
        return columns if self.scale is None else columns * self.scale[:, None]

    def _unchecked(self, x: Array, rest: tuple[complex, ...]) -> Array:
        assert self._shape is not None
        if self.vectorized:
            with suppress(EvansError):
                return self._invoke(x.copy(), rest)
            if len(x) > 1:
                return np.concatenate([self._unchecked(one, rest) for one in x[:, None]])
            return np.full((1, *self._shape), np.nan)
        values, function = np.empty((len(x), *self._shape), complex), self.function
        for index, point in enumerate(x.tolist()):
            try:
                values[index] = function(point, *rest)
            except Exception:
                values[index] = np.nan
        return values

    def _call(self, x: Array, lam: complex | None) -> Array:
        rest = () if lam is None else (lam,)
        with _ONE_CALL_AT_A_TIME, np.errstate(all="ignore"):
            if self.vectorized:
                values = self._invoke(x.copy(), rest)
            elif (many := self._in_bulk(x, rest)) is not None:
                values = many
            else:
                each = [self._invoke(point, rest) for point in x.tolist()]
                values = each[0][None] if len(each) == 1 else np.array(each)  # no copy, if large
        if not np.isfinite(values).all():
            bad = np.isfinite(values).reshape(len(x), -1).all(axis=1).argmin()
            raise NoValue(
                f"A is not finite at {_place(x[bad], rest)}. Check the function there; if it "
                f"overflows far from the wave, give a domain that ends before that. {_SINGULAR}"
            )
        return self.to_internal(values)

    def _in_bulk(self, x: Array, rest: tuple[complex, ...]) -> Array | None:
        """Converted all at once. None leaves it to the careful way, which names a fault."""
        if self._shape is None or len(x) < 2:
            return None
        # Each is copied, as the function may reuse its buffer.
        function, copy = self.function, _rows if self._gives_lists else np.array
        try:
            values = np.array([copy(function(point, *rest)) for point in x.tolist()])
        except Exception:
            return None
        return values if values.shape[1:] == self._shape and values.dtype.char in "dD" else None

    def _invoke(self, x: Any, rest: tuple[complex, ...]) -> Array:
        try:
            returned = self.function(x, *rest)
        except EvansError:
            raise
        except Exception as error:
            raise NoValue(
                f"The function for A failed at {_place(x, rest)} with {type(error).__name__}: "
                f"{error}. Check it there, or give a domain on which it is valid."
                + f" {_SINGULAR}"
                * isinstance(error, ArithmeticError)
            ) from error
        values = self._as_array(returned, x)
        self._gives_lists = not self.polynomial and isinstance(returned, list | tuple)
        shape = None if values is None else values.shape[self.vectorized :]
        if shape is None or shape != self._shape:
            self._check_shape(shape, x, rest)
        assert values is not None
        return values

    def _as_array(self, returned: Any, x: Any) -> Array | None:
        try:
            if not self.vectorized:
                values = np.array(returned)  # a copy: the function may reuse its buffer
            elif self.polynomial and _is_stack(returned, len(x)):
                values = returned.swapaxes(0, 1).copy()
            else:
                parts = map(np.asarray, returned if self.polynomial else [returned])
                full = [np.broadcast_to(part, (len(x), *part.shape[-2:])) for part in parts]
                values = np.stack(full, axis=1) if self.polynomial else full[0].copy()
            if values.dtype.char in "dD":
                return values
            return values.astype(complex if values.dtype.kind in "cO" else float)
        except (TypeError, ValueError):
            return None

    def _check_shape(self, shape: tuple[int, ...] | None, x: Any, rest: tuple) -> None:
        square = shape and len(shape) == 2 + self.polynomial and shape[-1] == shape[-2] > 0
        if square and self._shape is None:
            self._shape = shape
            return
        matrix = "(len(x), n, n)" if self.vectorized else "(n, n)"
        wanted = f"a list of {matrix} arrays" if self.polynomial else f"an {matrix} array"
        got = "something that is no such array" if shape is None else f"shape {shape}"
        before = f", and shape {self._shape} before" if self._shape else ""
        raise InputError(
            f"The function for A returned {got} at {_place(x, rest)}{before}. "
            f"It must return {wanted} of numbers, always of one size."
        )


def _rows(matrix: Any) -> list[tuple]:
    return [tuple(row) for row in matrix]


def _is_stack(returned: Any, count: int) -> bool:
    return type(returned) is np.ndarray and returned.ndim == 4 and returned.shape[1] == count


# Users' functions need not be thread-safe.
_ONE_CALL_AT_A_TIME = threading.RLock()


class Expansion:
    """A = sum of (lam - centre)**p A_p(x), for lambda in the region of `points`.

    A function that was not declared polynomial is interpolated in lambda, and the result is
    checked at a further lambda for every x. `unit` is a power of two, the size of the region.
    """

    def __init__(self, sampler: Sampler, points: Array) -> None:
        self.sampler = sampler
        middle = (points.real.min() + points.real.max()) / 2
        radius = max(np.abs(points - middle).max(), _LEAST_RADIUS * abs(middle))
        radius = radius or sampler.rate_unit
        self.unit = 2.0 ** math.ceil(math.log2(radius))
        self.centre = round(middle / self.unit) * self.unit
        self.exists = True

    def coefficients(self, x: Array) -> Array | None:
        """The A_p, with shape (len(x), degree + 1, n, n), or None if A is not a polynomial."""
        if self.sampler.polynomial:
            return real_if_close(recentred(self.sampler.terms(x), self.centre))
        fitted = self._fit(x) if self.exists else None
        self.exists = fitted is not None
        return fitted

    def _fit(self, x: Array) -> Array | None:
        def sample(node: complex) -> Array:
            return self.sampler.matrices(x, self.centre + self.unit * node)

        try:
            check, base = sample(_CHECK_NODE), real_if_close(sample(0))
            allowed = _ROUNDOFF * np.abs(check).max(axis=(1, 2))
            changes: list[Array] = []  # differences keep entries without lambda exactly zero
            for degree in range(1, len(_FIT_NODES)):
                changes.append(real_if_close(sample(_FIT_NODES[degree])) - base)
                powers = np.arange(1, degree + 1)
                weights = np.linalg.inv(np.array(_FIT_NODES[1 : degree + 1])[:, None] ** powers)
                higher = np.tensordot(weights / self.unit ** powers[:, None], changes, 1)
                terms = np.stack([base, *higher], axis=1)
                miss = np.abs(horner(terms, self.unit * _CHECK_NODE) - check).max(axis=(1, 2))
                if (miss <= allowed).all():
                    return terms
        except InputError:  # a pole, say, at a lambda that the user never asked for
            pass
        return None


def recentred(terms: Array, centre: complex) -> Array:
    """The coefficients (len(x), powers, n, n) of the same polynomial about a centre, in place."""
    degree = terms.shape[1] - 1
    for lowest in range(degree if centre else 0):
        for power in range(degree - 1, lowest - 1, -1):
            terms[:, power] += centre * terms[:, power + 1]
    return terms


def horner(terms: Array, lam: complex) -> Array:
    """The sum of lam**p terms[..., p, :, :]."""
    total = terms[..., -1, :, :]
    for power in range(terms.shape[-3] - 2, -1, -1):
        total = lam * total + terms[..., power, :, :]
    return total


def real_if_close(values: Array) -> Array:
    if (
        np.iscomplexobj(values)
        and np.abs(values.imag).max() <= _IMAGINARY_NOISE * np.abs(values.real).max()
    ):
        return np.ascontiguousarray(values.real)
    return values


def _place(x: Any, rest: tuple) -> str:
    where = f"x = {np.min(x):.6g}" + (f" to {np.max(x):.6g}" if np.size(x) > 1 else "")
    return where + (f", lambda = {show(rest[0])}" if rest else "")
