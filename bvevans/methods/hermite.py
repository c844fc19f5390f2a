"""Hermite-Obreshkov intervals: a two-point relation of order 2s from s Gauss samples of A.

On an interval of signed length h, A is replaced by its interpolant. If W(x + h t) is the sum of
t**m T_m(x) W(x), the relation is

    sum (-1)**m w_m T_m(x + h) W(x + h) = sum w_m T_m(x) W(x),    w_m = C(s, m) / C(2s, m).

For constant A it is the diagonal Pade approximant. The T_m are products of samples of A, so they
are polynomials in lambda when A is.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from bvevans.support.arguments import Array

Box = tuple[slice, slice]

_STRUCTURED_FROM, _HALVED_FROM = 9, 32


@cache
def gauss_nodes(stages: int) -> Array:
    return (legendre.leggauss(stages)[0] + 1) / 2


@cache
def weights(stages: int) -> Array:
    """The w_m with their signs, shape (2, stages + 1): for the start of the interval, and the end."""
    m = np.arange(stages + 1)
    plain = np.array([math.comb(stages, i) / math.comb(2 * stages, i) for i in m])
    return np.array([plain, plain * (-1.0) ** m])


@cache
def taylor_weights(stages: int) -> Array:
    """From samples to the Taylor coefficients of their interpolant: (power, end, sample)."""
    fit = np.linalg.inv(legendre.legvander(2 * gauss_nodes(stages) - 1, stages - 1))
    ends = np.array([-1.0, 1.0])
    return np.array(
        [
            legendre.legval(ends, legendre.legder(fit, power, scl=2)).T / math.factorial(power)
            for power in range(stages)
        ]
    )


def sample_points(nodes: Array, stages: int) -> Array:
    """Where A is needed, interval by interval."""
    return (nodes[:-1, None] + np.diff(nodes)[:, None] * gauss_nodes(stages)).ravel()


def taylor_terms(samples: Array, steps: Array) -> list[dict[int, Array]]:
    """T_0, ..., T_s at both ends of each interval, as {power of lambda: (intervals, 2, n, n)}.

    `samples` has shape (intervals, s, degree + 1, n, n). Powers that vanish are left out, and
    products skip rows and columns of zeros and exploit diagonal blocks: for a second-order
    equation that is most of the work.
    """
    count, stages, _, n, _ = samples.shape
    factors = [
        (*factor, _as_diagonal(factor[-1])) for factor in _coefficient_series(samples, steps)
    ]
    shape = (count, 2, n, n)
    terms = [{0: np.broadcast_to(np.eye(n), shape)}]
    for m in range(stages):  # (m + 1) T_(m+1) = sum of A_i T_(m-i)
        total: dict[int, Array] = {}
        for i, power, (rows, columns), factor, diagonal in factors:
            for lower, term in terms[m - i].items() if i <= m else ():
                if power + lower not in total:
                    total[power + lower] = np.zeros(shape, samples.dtype)
                if i == m:
                    total[power + lower][..., rows, columns] += factor
                elif diagonal is not None:
                    total[power + lower][..., rows, :] += diagonal * term[..., columns, :]
                else:
                    total[power + lower][..., rows, :] += factor @ term[..., columns, :]
        for term in total.values():
            term *= 1 / (m + 1)
        terms.append({power: term for power, term in total.items() if term.any()})
    return terms


def relation(samples: Array, steps: Array) -> Array:
    """The matrices of the start and of the end of each interval: (intervals, powers, 2, n, n)."""
    count, stages, _, n, _ = samples.shape
    if n < _STRUCTURED_FROM:
        return _small_relation(samples, steps)
    terms = taylor_terms(samples, steps)
    degree = max(max(term, default=0) for term in terms)
    total = np.zeros((count, degree + 1, 2, n, n), samples.dtype)
    total[:, 0] = np.eye(n)
    for weight, term in zip(weights(stages).T[1:], terms[1:], strict=True):
        for power, matrix in term.items():
            matrix *= weight[:, None, None]
            total[:, power] += matrix
    return total


def log_growth(scaled_rates: Array, stages: int) -> Array:
    """The log of what the relation makes of exp(z), for z = h times an eigenvalue of A."""
    square, parts = (
        scaled_rates * scaled_rates,
        [np.zeros(()), np.zeros(())],
    )  # the even and the odd
    for m, weight in reversed(list(enumerate(weights(stages)[0].tolist()))):
        parts[m % 2] = parts[m % 2] * square + weight / math.factorial(m)
    even, odd = parts[0], parts[1] * scaled_rates
    return np.log((even + odd) / (even - odd))


def _small_relation(samples: Array, steps: Array) -> Array:
    """For small n the number of calls is the cost, so each sum of A_i T_(m-i) is one product."""
    count, stages, powers, n, _ = samples.shape
    change = (samples - samples[:, :1]).reshape(count, stages, -1)  # zero where A is constant
    series = (taylor_weights(stages).reshape(-1, stages) @ change).reshape(count, stages, 2, -1)
    series[:, 0] += samples[:, :1].reshape(count, 1, -1)
    series = (series * steps[:, None, None, None]).reshape(count, stages, 2, powers, n, n)
    # The A_i lie side by side, the last first. The T_m are stacked, and their powers side by side.
    factors = series[:, ::-1].transpose(3, 0, 2, 4, 1, 5).reshape(powers, count, 2, n, -1)
    terms = np.zeros((count, 2, (stages + 1) * n, (stages * (powers - 1) + 1) * n), samples.dtype)
    terms[..., :n, :n], width = np.eye(n), n
    for m in range(1, stages + 1):
        new = terms[..., m * n : (m + 1) * n, :]
        products = factors[..., -m * n :] @ terms[..., : m * n, :width] / m
        for power, product in enumerate(products):
            new[..., power * n : power * n + width] += product
        while new[..., width : width + (powers - 1) * n].any():
            width += n
    used = terms[..., :width].reshape(count, 2, stages + 1, -1)
    total = (weights(stages)[:, None] @ used).reshape(count, 2, n, -1, n)
    return np.ascontiguousarray(total.transpose(0, 3, 1, 2, 4))


def _coefficient_series(samples: Array, steps: Array) -> list[tuple[int, int, Box, Array]]:
    """The non-zero blocks of h A: (power of t, power of lambda, where, block at both ends)."""
    count, stages, powers, _, _ = samples.shape
    factors = []
    for power in range(powers):
        base = samples[:, :1, power] * steps[:, None, None, None]
        change = samples[:, :, power] - samples[:, :1, power]  # exactly zero where A is constant
        constant = np.repeat(base, 2, axis=1)
        if box := bounding_box(change):
            block = change[..., box[0], box[1]]
            fit = taylor_weights(stages).reshape(-1, stages) * steps[:, None, None]
            series = (fit @ block.reshape(count, stages, -1)).reshape(
                count, stages, 2, *block.shape[2:]
            )
            constant[..., box[0], box[1]] += series[:, 0]
            factors += [(i, power, box, series[:, i]) for i in range(1, stages)]
        # In W = (u, u') the upper and the lower half each use only half of the columns.
        half = constant.shape[2] // 2 * (constant.shape[2] >= _HALVED_FROM)
        for first, last in (0, half), (half, None):
            if box := bounding_box(constant[..., first:last, :], first):
                factors.append((0, power, box, constant[..., box[0], box[1]]))
    return factors


def _as_diagonal(block: Array) -> Array | None:
    if not _HALVED_FROM // 2 <= block.shape[2] == block.shape[3]:
        return None
    diagonal = block.diagonal(axis1=2, axis2=3)
    return (
        diagonal[..., None].copy()
        if np.count_nonzero(block) == np.count_nonzero(diagonal)
        else None
    )


def bounding_box(matrices: Array, first_row: int = 0) -> Box | None:
    used = np.asarray(matrices.any(axis=(0, 1)))
    rows, columns = first_row + np.flatnonzero(used.any(axis=1)), np.flatnonzero(used.any(axis=0))
    return (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)) if rows.size else None
