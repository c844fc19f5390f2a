"""Everything that the library raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

Entry = TypeVar("Entry")


class EvansError(Exception):
    """The base of all errors. The message gives the cause and a remedy."""

    subject: tuple[str | int, ...] = ()  # which argument is at fault, if that is known


class InputError(EvansError, ValueError):
    """An argument, a callback or a case file is not valid."""


class NoValue(InputError):
    """The user's function failed, or is not finite, at some point."""


class NotPolynomial(InputError):
    """The work needs A to be a polynomial in lambda."""


class SplittingError(EvansError):
    """The limits of A have no consistent splitting at `lam`: it is in the essential spectrum."""

    def __init__(self, message: str, lam: complex | None = None) -> None:
        super().__init__(message)
        self.lam = lam


class ConvergenceError(EvansError):
    """The tolerance was not met, or a count is in doubt."""


@dataclass(frozen=True)
class Sketch:
    """A profile that is no solution: each unknown's `values` at the points x, and its `source`."""

    x: Any
    values: Mapping[str, Any]
    speed: float
    residual: float
    source: str


class ProfileError(ConvergenceError):
    """No wave was found. `attempts` maps each strategy that was tried to why it failed, and `best` is
    the iterate with the least residual, which `plots.profile` draws."""

    def __init__(
        self, message: str, attempts: Mapping[str, str] | None = None, best: Sketch | None = None
    ) -> None:
        super().__init__(message)
        self.attempts, self.best = dict(attempts or {}), best


class ToleranceError(ConvergenceError):
    """The eigenvalues were counted and found, but not to the tolerance."""


class DoubtfulCount(ConvergenceError):
    """D could not be resolved on the contour."""


class OutOfTime(EvansError):
    """The user's time limit has passed. It is no ConvergenceError, as nothing is to be tried again."""


class ResourceError(EvansError):
    """The work needs more memory than there is, or a package that is not installed."""


@contextmanager
def about(*subject: str | int) -> Iterator[None]:
    """Errors inside concern this argument, so that a case file can point to its line."""
    try:
        yield
    except EvansError as error:
        error.subject = error.subject or subject
        raise


def show(lam: complex) -> str:
    """A complex number, short enough for a message."""
    lam = complex(lam) + 0  # no sign on a zero
    return f"{lam.real:.6g}" if lam.imag == 0 else f"{lam.real:.6g}{lam.imag:+.6g}i"


def suggest(name: object, known: Iterable[str]) -> str:
    """The sentence to follow "unknown <name>."."""
    names = list(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There are none to choose from."


def require_known(complaint: str, names: Iterable[object], known: Iterable[str]) -> None:
    """`complaint` is the start of a sentence that ends with the name."""
    known = list(known)
    for name in map(str, names):
        if name not in known:
            raise InputError(f"{complaint} '{name}'. {suggest(name, known)}")


def choose(what: str, name: object, table: Mapping[str, Entry]) -> Entry:
    """The entry of `table` that the user named."""
    if not isinstance(name, str) or name not in table:
        raise InputError(f"Unknown {what} {name!r}. {suggest(name, table)}")
    return table[name]
