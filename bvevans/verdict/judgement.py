"""What the evidence means, as a word and a sentence."""

from dataclasses import replace

import numpy as np

from bvevans.errors import show
from bvevans.farfield.edge import Edge
from bvevans.problem.ends import SIDE_NAMES
from bvevans.verdict.result import COUNTED, Origin, Stability


def judged(
    result: Stability, edge: Edge | None, traced: bool, weighted: bool, limited: bool
) -> Stability:
    """`limited` is whether the user gave a region. A search that failed has left its `reason`."""
    if causes := _causes(result, edge):
        sentence = ", and ".join(causes)
        return replace(result, verdict="unstable", reason=f"{sentence[0].upper()}{sentence[1:]}.")
    if result.reason or (found := result.eigenvalues) is None:
        return result
    if (
        unsure := np.isin(found.kinds, COUNTED) & (np.abs(found.values.real) <= found.errors)
    ).any():
        value, error = found.values[unsure][-1], found.errors[unsure][-1]
        if abs(value) <= error:
            reason = (
                f"An eigenvalue that no symmetry explains is within its error, {error:.0e}, of the "
                "origin, and so of the imaginary axis."
            )
        else:
            reason = f"The eigenvalue {show(value)} is within its error, {error:.0e}, of the imaginary axis."
        return replace(result, reason=reason)
    if result.radius_is_estimate:
        rest = result.unsearched[-1]
        reason = (
            f"No unstable eigenvalue was found, but {rest.why}, and there was no search "
            f"{rest.where}. Give a region for a verdict within it."
        )
        return replace(result, reason=reason)
    neutral = found.values[np.array(found.kinds, object) == "neutral"]
    points = [part.where for part in result.unsearched if part.point is not None]
    notes = [
        f"There is no unstable eigenvalue in {result.region if limited else 'the right half plane'}",
        describe_origin(result.origin),
        f"the imaginary eigenvalues ({', '.join(map(show, neutral[:4]))}{', ...' * (len(neutral) > 4)}) are "
        "neutral, as the problem is reversible or Hamiltonian, so the wave is spectrally stable"
        * bool(neutral.size),
        f"there was no search {' or '.join(points)}, where D branches" * (0 < len(points) <= 2),
        f"there was no search next to the {len(points)} points where D branches"
        * (len(points) > 2),
        "the space is weighted" * weighted,
        "the essential spectrum was not traced, and A is taken to be analytic there" * (not traced),
    ]
    return replace(result, verdict="stable", reason="; ".join(filter(None, notes)) + ".")


def describe_origin(origin: Origin | None) -> str:
    """A clause, which is empty if no zero was set aside."""
    if not origin or not origin.multiplicity:
        return ""
    zero = f"the zero at the origin (multiplicity {origin.multiplicity})"
    if origin.assumed:
        return f"{zero} is taken for a symmetry, and the verdict rests on that assumption"
    if origin.symmetries == ("given",):
        return f"{zero} is a symmetry, as given"
    return (
        f"{zero} comes from {' and '.join(origin.symmetries) or 'the slow modes of the far field'}"
    )


def _causes(result: Stability, edge: Edge | None) -> list[str]:
    causes = []
    if result.unstable.size:
        more = f", the largest of {len(result.unstable)}," if len(result.unstable) > 1 else ""
        # Of a conjugate pair the upper one, whichever way round-off has ordered them.
        leading = max(result.unstable, key=lambda lam: lam.real * (1 + 1e-6 * (lam.imag > 0)))
        causes.append(f"the eigenvalue {show(leading)}{more} has a positive real part")
    if edge and edge.lam.real > 0:
        whose = f"of the {SIDE_NAMES[edge.side]} state" if edge.side else "inside the wave"
        whose = "of an end state" if edge.side is None else whose
        causes.append(f"the essential spectrum {whose} reaches lambda = {show(edge.lam)}")
    return causes
