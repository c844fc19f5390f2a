"""The array type, and checks of the numbers that users pass."""

import cmath
import functools
import inspect
import numbers
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from bvevans.errors import InputError, require_known

Array: TypeAlias = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def checks_keywords(complaint: str) -> Callable[[Function], Function]:
    """A misspelt keyword becomes an `InputError` that suggests the nearest one."""

    def decorate(function: Function) -> Function:
        known = list(inspect.signature(function).parameters)

        @functools.wraps(function)
        def checked(*values: Any, **keywords: Any) -> Any:
            require_known(complaint, keywords, known)
            return function(*values, **keywords)

        return cast(Function, checked)

    return decorate


def number(name: str, value: Any) -> complex:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if not cmath.isfinite(value):
        raise InputError(f"{name} must be finite, not {value!r}.")
    return complex(value)


def real(name: str, value: Any) -> float:
    checked = number(name, value)
    if checked.imag:
        raise InputError(f"{name} must be real, not {value!r}.")
    return checked.real


def positive(name: str, value: Any) -> float:
    checked = real(name, value)
    if checked <= 0:
        raise InputError(f"{name} must be positive, not {value!r}.")
    return checked


def integer(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(value)


def sequence(name: str, values: Any) -> Array:
    """A non-empty, one-dimensional array of finite complex numbers."""
    try:
        array = np.atleast_1d(np.array(values, complex))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a sequence of numbers ({error}).") from None
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a flat, non-empty sequence; its shape is {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite; entry {np.isfinite(array).argmin()} is not.")
    return array


def pair(name: str, values: Any) -> tuple[Any, Any]:
    try:
        first, second = values
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair, not {values!r}.") from None
    return first, second


def interval(name: str, values: Any) -> tuple[float, float]:
    low, high = (real(f"Each end of {name}", value) for value in pair(name, values))
    if low >= high:
        raise InputError(f"{name} must be (low, high) with low < high, not ({low:g}, {high:g}).")
    return low, high


def per_side(name: str, value: Any) -> tuple[Any, Any]:
    """One value for both ends, or (left, right)."""
    return pair(name, value) if np.iterable(value) else (value, value)
