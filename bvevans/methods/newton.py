"""Damped Newton steps and the homotopy A_c = A± + c (A - A±), for all boundary-value methods."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from bvevans.errors import ConvergenceError, InputError
from bvevans.linalg.dense import norm
from bvevans.linalg.interface import BandedSystem, Factorisation, SolveFailure
from bvevans.methods.interface import Task
from bvevans.methods.mesh import MeshMethod
from bvevans.support import arguments
from bvevans.support.arguments import Array

_MOST_STEPS = 14
_LEAST_DAMPING = 1 / 8
_ALONG_THE_WAY = 1e-2  # the tolerance for c < 1, where a solution is only the next guess
_SHORTEST_STEP = 2.0**-10
_MOST_RETRIES = 20
_TIGHTEST = 1e-14  # steps are round-off below this
# Steps this short that no longer shrink are round-off. For linear equations, the second entry, they
# can be nothing else, and no step in c would mend them. The check on a second mesh shows that error.
_STALLED = 1e-10, 1e-7


class NewtonFailure(ConvergenceError):
    """Newton's method or the homotopy gave up. A finer mesh may help."""


class Equations(ABC):
    """The discretised problem on one half line at one lambda, for any c."""

    linear: ClassVar[bool]

    @abstractmethod
    def start(self) -> Array:
        """The solution at c = 0. Linear equations may start anywhere."""

    @abstractmethod
    def residual(self, unknowns: Array, c: float) -> Array: ...

    @abstractmethod
    def jacobian(self, unknowns: Array, c: float) -> BandedSystem: ...

    @abstractmethod
    def accept(self, unknowns: Array, c: float) -> bool:
        """Whether a converged solution is sound. This may choose the conditions at 0 again."""


@dataclass(frozen=True, kw_only=True)
class NewtonMethod(MeshMethod):
    """`steps` fixes the homotopy: a number of equal steps in c, or the values of c, ending at 1.
    Each lambda then starts from c = 0, not from its neighbour."""

    steps: int | Sequence[float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.steps is None:
            return
        if np.iterable(self.steps):
            path = arguments.sequence("steps", self.steps)
        else:
            path = np.linspace(0, 1, arguments.integer("steps", self.steps, 1) + 1)
        if path.imag.any() or path[0].real < 0 or path[-1] != 1 or (np.diff(path.real) <= 0).any():
            raise InputError("The steps in c must increase from 0 or above, and end at 1.")
        object.__setattr__(self, "steps", tuple(path.real[path.real > 0].tolist()))


@dataclass
class Driver:
    """Solves equations, and keeps the evidence. One driver serves one half line at one lambda."""

    task: Task
    steps: int | Sequence[float] | None
    tolerance: float
    newton_steps: int = 0
    krylov_steps: int = 0
    homotopy: list[float] = field(default_factory=list)
    residuals: list[float] = field(default_factory=list)  # of the last Newton iteration
    factors: Factorisation | None = None  # the last that was made

    def solve(self, equations: Equations, guess: Array | None = None) -> Array:
        """From the guess if that converges, else by the homotopy."""
        if guess is not None and self.steps is None:
            try:
                return self._settle(equations, guess, 1.0)
            except (NewtonFailure, SolveFailure):
                pass
        unknowns, self.homotopy = equations.start(), [0.0]
        if not isinstance(self.steps, Sequence):
            return self._adaptive(equations, unknowns)
        for c in self.steps:
            try:
                unknowns = self._settle(equations, unknowns, c)
            except NewtonFailure as failure:
                raise ConvergenceError(
                    f"On the fixed step from c = {self.homotopy[-1]:g} to {c:g}, {failure}. "
                    "Take more steps, or leave them to be chosen."
                ) from failure
        return unknowns

    def evidence(self) -> dict:
        return {
            "newton_steps": self.newton_steps,
            "krylov_steps": self.krylov_steps,
            "matrix_bytes": self.factors.matrix_bytes if self.factors else 0,
            "homotopy": tuple(self.homotopy),
            "residuals": tuple(self.residuals),
        }

    def _adaptive(self, equations: Equations, unknowns: Array) -> Array:
        c, step, slope = 0.0, 1.0 if equations.linear else 1 / 3, np.zeros(())
        retries = 0
        while c < 1:
            ahead, before = 1.0 if c + 1.2 * step >= 1 else c + step, self.newton_steps
            try:
                found = self._settle(equations, unknowns + (ahead - c) * slope, ahead)
            except (NewtonFailure, SolveFailure) as failure:
                step, retries = (ahead - c) / 2, retries + 1
                if step < _SHORTEST_STEP or retries > _MOST_RETRIES:
                    raise NewtonFailure(
                        f"the homotopy stalled at c = {c:.4g}: {failure}"
                    ) from failure
                continue
            if not equations.linear:
                slope = (found - unknowns) / (ahead - c)
            step = (ahead - c) * (2 if self.newton_steps - before <= 2 else 1)
            c, unknowns = ahead, found
        return unknowns

    def _settle(self, equations: Equations, unknowns: Array, c: float) -> Array:
        tolerance = max(self.tolerance, _TIGHTEST) if c == 1 else _ALONG_THE_WAY
        for _ in range(4 if equations.linear else 1):
            unknowns = self.newton(equations, unknowns, c, tolerance)
            if equations.accept(unknowns, c):
                self.homotopy.append(c)
                return unknowns
            unknowns = equations.start()
        raise NewtonFailure("Newton's method converged to an unsound solution")

    def newton(self, equations: Equations, unknowns: Array, c: float, tolerance: float) -> Array:
        """Until the error left, in the largest unknown, is estimated to be below `tolerance`."""
        residual = equations.residual(unknowns, c)
        self.residuals, self.factors = [norm(residual)], None
        for _ in range(_MOST_STEPS):
            self.task.workers.checkpoint()
            step = self._step(equations, unknowns, c, residual, tolerance)
            length, scale = _largest(step), max(1.0, _largest(unknowns))
            damping = 1.0 if equations.linear else min(1.0, 2 * scale / max(length, 1e-300))
            while True:
                del residual  # at large n each of these arrays counts
                trial = unknowns - (step if damping == 1 else damping * step)
                residual = equations.residual(trial, c)
                ratio = norm(residual) / max(self.residuals[-1], 1e-300)
                at_round_off = length < _STALLED[equations.linear] * scale and ratio > 0.5
                if ratio < 1 - damping / 10 or at_round_off:
                    break
                damping /= 2
                if damping < _LEAST_DAMPING:
                    raise NewtonFailure("Newton's method found no descent")
            unknowns = trial
            del step
            self.residuals.append(norm(residual))
            if (
                at_round_off
                or damping == 1
                and length * ratio <= tolerance * max(1.0, _largest(unknowns))
            ):
                return unknowns
        raise NewtonFailure(f"Newton's method did not converge in {_MOST_STEPS} steps")

    def _step(
        self, equations: Equations, unknowns: Array, c: float, residual: Array, tolerance: float
    ) -> Array:
        if self.factors is None or not equations.linear:
            self.factors = None  # frees it before the next is made
            self.factors = self.task.solver.factor(equations.jacobian(unknowns, c))
        # A linear solve as accurate as the iterate keeps the convergence quadratic.
        size = max(_largest(residual), 1e-300)
        rtol = min(max(size, tolerance / size / 10), 0.03)
        before = self.factors.iterations
        try:
            return self.factors.solve(residual, rtol)
        finally:
            self.newton_steps += 1
            self.krylov_steps += self.factors.iterations - before


def _largest(values: Array) -> float:
    parts = np.ascontiguousarray(values).view(values.real.dtype)  # cheaper than the moduli
    return float(max(parts.max(initial=0), -parts.min(initial=0)))
