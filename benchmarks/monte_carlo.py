"""Hold graded cases against the photon Monte Carlo of the tests, with more photons than those can afford.

Usage: python benchmarks/monte_carlo.py [MILLIONS], of photons for each case. It exits 1 on a miss.
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from photon_cases import ALLOWED, BATCHES, CASES, compare, solved, traced

MILLIONS = 2.0
IN_A_ROUND = 100_000  # photons: more would fall out of the processor's cache


def main(millions: float) -> int:
    rounds, scores = max(round(millions * 1e6 / IN_A_ROUND), 1), []
    print(f"{rounds * IN_A_ROUND:,} photons a case. The largest relative difference, and its standard error:")
    print(f"{'case':<28}{'flux':>22}{'temperature':>22}{'worst, in errors':>18}")
    for name, (_, slab) in CASES.items():
        found = compare(solved(name), slab, traced(name, IN_A_ROUND // BATCHES, rounds)).values()
        cells = ""
        for each in found:
            at = np.abs(each.difference).argmax()
            cells += f"{each.difference[at]:>+12.1e} ± {each.error[at]:.1e}"
        scores.append(np.concatenate([each.scores for each in found]))
        print(f"{name:<28}{cells:<44}{scores[-1].max():>18.1f}", flush=True)
    every = np.concatenate(scores)
    print(
        f"{len(every)} values differ by {np.sqrt(np.mean(every**2)):.2f} standard errors rms, and by at most "
        f"{every.max():.1f}; {ALLOWED} are allowed. It took {time.process_time():.0f} s of CPU."
    )
    return int(every.max() > ALLOWED)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else MILLIONS))
