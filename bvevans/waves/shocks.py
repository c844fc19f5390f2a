"""The flux forms of a viscous shock, with n = m + r for m unknowns of which r are parabolic.

With the total fluxes Hj = fj - sum of Bjk U_xk, and d for linearisation, the eigenvalue equation is

    F' = -lam df0 - sum over j > 1 of i xi_j dHj,    F = dH1 - s df0.

The second equation gives the hyperbolic unknowns and the derivatives of the parabolic ones. W is
(F / r, the parabolic unknowns): r = 1 in the flux form, r = lam in the integrated form, and
r = lam + |xi| in the balanced one. The last two have no zero of D at the origin.

On a cylinder each unknown and each flux is a vector of Fourier modes, and i xi is the matrix of d/dy.
Only the mean of F' is a multiple of lam, so the integrated form divides the mean alone by it.
"""

from collections.abc import Callable

import numpy as np

from bvevans.errors import InputError, about, choose
from bvevans.problem.sampling import horner
from bvevans.support.arguments import Array
from bvevans.waves.equations.operator import Background, Terms
from bvevans.waves.equations.reduction import SINGULAR, Layout, check_leading, solve_leading
from bvevans.waves.linearisation import Linearisation
from bvevans.waves.profiles.profile import Profile
from bvevans.waves.profiles.steady import Steady
from bvevans.waves.viscous import Basis

_CONTINUOUS = 1e-7  # of its size; the jump that the error of a profile may give to an unknown


class Shock(Linearisation):
    def __init__(
        self, steady: Steady, profile: Profile, xi: tuple[float, float], form: str
    ) -> None:
        super().__init__(steady, profile)
        self._m, transverse = len(steady.names), steady.transverse
        waves = np.resize(transverse.wave_numbers, self._m)  # of each flux
        with about("period"):
            if transverse.size > 1 and steady.operator.dimension < 2:
                raise InputError("A conservation law on a cylinder needs a flux along y.")
        with about("form"):
            choose("form", form, dict.fromkeys(["auto", "flux", "integrated", "balanced"]))
            if form == "integrated" and any(xi):
                raise InputError('The integrated form needs xi = 0. Use "balanced" or "flux".')
        self.integrated = form != "flux" and not any(xi)
        self.polynomial = not (form == "balanced" and waves.any())
        at = self.background(self.points)
        self._basis = Basis.of(steady, self._parts(at)[1][1], self.sizes)
        density, flux, source, _ = self._separated(at)
        self.layout = Layout.of({(0, j): m for j, m in flux.items()})
        with about("equations"):
            if source[1][..., self.layout.orders == 0].any() or not self.layout.n:
                raise InputError(
                    "An unknown that has no viscosity along x may have none at all, and one must have some."
                )
            self._top, parabolic = self.layout.units(self.sizes, self.width)
            leading = self.layout.split(flux)[0]
            check_leading(leading, self.points, steady.names, self._top)
        fluxes = (np.abs(leading) @ self._top).max(axis=0)
        if self.integrated:
            amounts = (np.abs(density) @ self.sizes).max(axis=0) * self.width
            amounts = amounts if amounts.all() else np.maximum(amounts, fluxes / self.rate)
            fluxes = np.where(waves == 0, amounts, fluxes)
        self.given_orders = self.layout.orders * (self._basis is None)
        self.units = np.append(fluxes, parabolic)
        self._waves = np.append(waves, 0 * parabolic)
        self._means = np.append(self.integrated & (waves == 0), np.zeros(len(parabolic), bool))
        # In a wave that depends on y, the mean of a hyperbolic unknown drives the other modes.
        self._quadratic = transverse.size > 1 and bool(
            self._flux_form(self.points)[0][:, 1, ~self._means][..., self._means].any()
        )

    def coefficients(self, x: Array) -> Array:
        return self._integrated(self._flux_form(x)[0])

    def matrices(self, x: Array, lam: complex) -> tuple[Array, Array]:
        coefficients, output = self._flux_form(x)
        scale = np.where((self._waves > 0) & (not self.polynomial), lam + self._waves, 1)
        matrices = horner(self._integrated(coefficients), lam) * scale / scale[:, None]
        return matrices, output * np.where(self._means, lam, scale)

    def kick(self, x: Array, jumps: Array, lam: complex) -> Array:
        """F takes up the jumps of the density and of the transverse fluxes."""
        if (broken := np.abs(jumps[0]) > _CONTINUOUS * self.sizes).any():
            raise InputError(
                f"The step makes {self.steady.names[broken.argmax()]} itself jump, at x = {x[0]:.4g}, "
                "which is a shock within the wave. Give it viscosity, or smooth the step with tanh."
            )
        transverse, m, at = self.steady.transverse, self._m, self.background(x)

        def by_mode(rows: Array) -> Array:
            return np.kron(rows[..., :: transverse.size, None], np.eye(transverse.size))

        rises = by_mode(np.diff(self.steady.operator.values(at), axis=0).reshape(-1, 1, m))
        across, waves = transverse.divergence(rises[2:]), self._waves[:m, None]
        flux = -lam * rises[0, 0] - (0 if across is None else across[0])
        flux = flux if self.polynomial else flux / np.where(waves > 0, lam + waves, 1)
        change = self._separated(at)[3]
        slopes = jumps[1] if change is None else np.linalg.solve(change[1], jumps[1])
        flux = np.where(self._means[:m, None], -rises[0, 0], flux)
        return np.vstack([flux, by_mode(slopes)[self.layout.orders == 1]])

    def _integrated(self, coefficients: Array) -> Array:
        """F = lam G takes a power of lam from the rows of G, and gives one to its columns."""
        if not self.integrated:
            return coefficients
        means, (constant, linear) = self._means, coefficients.swapaxes(0, 1)
        lowered, raised = means[:, None] & ~means, ~means[:, None] & means
        powers = [
            np.where(lowered, linear, constant * ~raised),
            np.where(raised, constant, linear * ~lowered),
        ]
        return np.stack(powers + [linear * raised] * self._quadratic, axis=1)

    def _symbol(self, at: Background) -> Terms:
        density, flux, source = self._parts(at)
        return {(1, 0): density, (0, 0): source[0], (0, 1): source[1] + flux[0], (0, 2): flux[1]}

    def stretch(self) -> Callable[[Array], Array] | None:
        """The hyperbolic modes go as exp(lam * integral of this), and so evenly in y."""

        def slowness(x: Array) -> Array:
            return np.trace(self._flux_form(x)[0][:, 1], axis1=1, axis2=2).real

        values = slowness(self.points)
        return (lambda x: slowness(x) / values[0]) if (values * values[0]).min() > 0 else None

    def _parts(self, at: Background) -> tuple[Array, dict[int, Array], dict[int, Array]]:
        """df0; and F and the sum of i xi_j dHj, by order of derivative."""
        terms, m = self.steady.operator.linearised(at), self._m
        zero = np.zeros_like(terms[0, 0])
        blocks = [
            terms.get((0, j), zero).reshape(len(at.x), -1, m, m).swapaxes(0, 1) for j in (0, 1)
        ]
        flux = {j: block[1] - at.speed * block[0] for j, block in enumerate(blocks)}
        across = (self.steady.transverse.divergence(block[2:]) for block in blocks)
        source = {j: 0 * flux[j] if part is None else part for j, part in enumerate(across)}
        return blocks[0][0], flux, source

    def _separated(
        self, at: Background
    ) -> tuple[Array, dict[int, Array], dict[int, Array], Array | None]:
        """The parts for Z, in which the hyperbolic unknowns stand apart; and T, where U = T Z."""
        density, flux, source = self._parts(at)
        if self._basis is None:
            return density, flux, source, None
        change, slope = self._basis.change(at, flux[1])

        def changed(part: dict[int, Array]) -> dict[int, Array]:
            viscous = part[1] @ change
            cancelled = np.abs(viscous) <= SINGULAR * (np.abs(part[1]) @ np.abs(change))
            return {0: part[0] @ change + part[1] @ slope, 1: np.where(cancelled, 0, viscous)}

        flux = changed(flux)
        flux[1] = flux[1] * self._basis.parabolic
        return density @ change, flux, changed(source), change

    def _flux_form(self, x: Array) -> tuple[Array, Array]:
        """The two coefficients of A, and B."""
        (density, flux, source, change), m = self._separated(self.background(x)), self._m
        leading, lower = self.layout.split(flux)
        rhs = np.concatenate([np.broadcast_to(np.eye(m), leading.shape), -lower], axis=2)
        highest = solve_leading(leading, rhs, self._top)
        parabolic, n = self.layout.orders == 1, m + self.layout.n
        output = highest.copy()
        output[:, parabolic] = np.eye(n)[m:]
        coefficients = np.zeros((len(x), 2, n, n), np.result_type(highest, source[0]))
        coefficients[:, 0, :m] = (
            -source[0] @ output - source[1][..., parabolic] @ highest[:, parabolic]
        )
        coefficients[:, 0, m:] = highest[:, parabolic]
        coefficients[:, 1, :m] = -density @ output
        return coefficients, output if change is None else change @ output
