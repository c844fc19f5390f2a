"""How many waves from the literature reach the right verdict from a rough guess.

python -m cases.benchmarks.literature [PART OF A NAME ...]
"""

import sys
import time
from collections import Counter

import numpy as np

import bvevans as bv
from cases.benchmarks.literature import direct
from cases.benchmarks.literature.waves import WAVES, Entry

_LEAST_GROWTH = 1e-3  # below this the direct discretisation cannot tell growth from its own error


def outcome(entry: Entry) -> tuple[str, str]:
    """One of right, wrong and open, and what was found."""
    try:
        wave = entry.find()
        result = bv.stability(wave.system(**entry.system))
    except bv.EvansError as error:
        return "open", str(error)
    said = f"{result.verdict} {np.round(result.unstable, 6)}, c = {wave.speed:.6g}, {wave.strategy}"
    if result.verdict == "undecided":
        return "open", f"{said}: {result.reason}"
    if entry.is_direct:
        other = direct.unstable(wave, entry.equations, _LEAST_GROWTH)
        if len(other) != len(result.unstable) or not all(
            np.abs(other - lam).min() < 0.01 * abs(lam) for lam in result.unstable
        ):
            return "wrong", f"{said}; discretised directly, {other}"
    return "right" if result.verdict == entry.verdict else "wrong", said


def main(parts: list[str]) -> bool:
    counts: Counter[str] = Counter()
    for name, entry in WAVES.items():
        if not parts or any(part in name for part in parts):
            start = time.process_time()
            word, said = outcome(entry)
            counts[word] += 1
            print(f"{name:38}{time.process_time() - start:6.1f} s  {word:6}{said}", flush=True)
    print(dict(counts))
    return set(counts) == {"right"}


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
