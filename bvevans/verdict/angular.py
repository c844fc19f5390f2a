"""The verdict on a radial wave, from as many of its angular modes as an estimate leaves in doubt."""

from collections.abc import Callable
from dataclasses import replace

from bvevans.problem.system import System
from bvevans.verdict.exclusion.angular import AngularEstimate
from bvevans.verdict.modes import Judged, joined
from bvevans.verdict.result import Stability, Unsearched
from bvevans.waves.interface import Angular, Mode

_MOST_MODES = 100  # a bound beyond this is no help
_WITHOUT_BOUND = 6  # the last mode that is searched then


def over_all_modes(
    angular: Angular, estimate: AngularEstimate, judge: Callable[[System], Stability], reach: float
) -> Stability:
    """`reach` is the largest size of lambda in the user's region, and infinite without one."""

    def part(number: int) -> Judged:
        times = 2 * number + 1 if angular.dimension == 3 else min(number + 1, 2)
        mode = Mode(f"mode {number}", angular.system(number), times)
        result = judge(mode.system)
        return mode, result

    limited, parts = reach < float("inf"), [part(0)]
    if (essential := parts[0][1].essential) is not None and essential.real > 0:
        return parts[0][1]  # all modes share it
    bound = estimate.last_mode(reach)
    is_bounded = bound is not None and bound <= _MOST_MODES
    last = max(bound or 0, 1) if is_bounded else _WITHOUT_BOUND
    parts += [part(number) for number in range(1, last + 1)]
    scope = f"The angular modes 0 to {last} were searched"
    if is_bounded:
        whole = joined(
            parts, f"{scope}, and an energy estimate rules out growth in the others.", limited
        )
        return replace(whole, excluded_by=tuple(sorted({*whole.excluded_by, "energy"})))
    why = "no estimate rules out growth there" + f" below mode {(bound or 0) + 1}" * bool(bound)
    whole = joined(parts, f"{scope}, and no others.", limited)
    rest = Unsearched(f"in the angular modes above {last}", why)
    whole = replace(whole, unsearched=(*whole.unsearched, rest), radius_is_estimate=True)
    if whole.verdict != "stable":
        return whole
    reason = (
        f"No unstable eigenvalue was found in the angular modes 0 to {last}, but there was no search "
        f"in the others, and {why}. Judge them one by one, as wave.system(mode={last + 1})."
    )
    return replace(whole, verdict="undecided", reason=reason)
