"""Replace runs of a long table's rows by polynomials, where the result cannot tell the difference.

Every kink of a table needs a cell edge, and the work grows as the cube of the edges. The effect of
smoothing is estimated from the misfit, and is counted in the result's error.
"""

from dataclasses import replace

import numpy as np

from ..polynomials import Array, chebyshev_rows
from .curve import Curve
from .fitting import MAX_TERMS, joined

_ALWAYS_EXACT = 24  # pieces
_MOST_PIECES = 260
_MOST_WHEN_ROUGH = 32
_SHORTEST_RUN = 8  # rows
_WINDOW = 8  # rows over which a misfit averages out


def smoothed(curve: Curve, budget: float, gain: float, refracts: bool) -> tuple[Curve, float]:
    """The curve to solve with, and the relative error that using it may cause.

    The error stays within `budget` unless that takes too many pieces. `gain` is the error caused by a
    unit misfit that changes sign from row to row, and `refracts` marks the index.
    """
    inherited = np.sqrt(curve.misfit) / 10 if refracts else 2 * curve.misfit
    if len(curve.coefficients) <= _ALWAYS_EXACT or curve.coefficients.shape[1] > 2:
        return curve, inherited
    table = _Table(curve, gain, refracts)
    most = _MOST_PIECES
    while (fitted := table.pieces(budget, most)) is None:
        budget, most = 8 * budget, _MOST_WHEN_ROUGH
    return replace(fitted[0], misfit=curve.misfit), fitted[1] + inherited


class _Table:
    def __init__(self, curve: Curve, gain: float, refracts: bool) -> None:
        starts, ends = curve.ends()
        self.x, self.values = curve.edges, np.append(starts, ends[-1])
        self.gain, self.refracts = gain, refracts
        self.bend = np.abs(np.diff(np.diff(self.values) / np.diff(self.x)))

    def pieces(self, budget: float, most: int) -> tuple[Curve, float] | None:
        """The pieces and their largest effect, or None if there are more than `most`."""
        done: list[tuple[float, float, Array]] = []
        pending, worst = [(0, len(self.x) - 1)], 0.0
        while pending:
            if len(done) + len(pending) > most:
                return None
            first, last = pending.pop()
            series, effect = self._fit(first, last, budget)
            if effect <= budget:
                done.append((self.x[first], self.x[last], series))
                worst = max(worst, effect)
                continue
            bend = self.bend[first : last - 1]
            split = (
                first + 1 + int(bend.argmax()) if bend.max() > 8 * np.median(bend) else (first + last) // 2
            )
            pending += [(split, last), (first, split)]
        return joined(done), worst

    def _fit(self, first: int, last: int, budget: float) -> tuple[Array, float]:
        """The shortest least-squares series through the end rows that is within budget, and its effect."""
        rows, ends = self.x[first : last + 1], self.values[[first, last]]
        line = np.array([ends[1] + ends[0], ends[1] - ends[0]]) / 2
        if last - first == 1:
            return line, 0.0
        # Each row, then the two Gauss points of the interval after it, which alone enter the fit.
        x = rows[:-1, None] + np.diff(rows)[:, None] * [0, 0.21132487, 0.78867513]
        terms = min(MAX_TERMS, 2 + 2 * ((last - first) // _SHORTEST_RUN))
        basis = chebyshev_rows(2 * (x - rows[0]) / (rows[-1] - rows[0]) - 1, terms)
        exact = np.interp(x, self.x, self.values)
        # A profile matters in proportion to its local size.
        size = np.maximum(np.abs(exact), np.abs(self.values).max() / 100)
        residual = exact - line[0] - line[1] * basis[1]
        bubbles = basis[2:] - basis[np.arange(2, terms) % 2]
        weight = np.sqrt(np.diff(rows))[:, None] / size[:, 1:]
        q, r = np.linalg.qr((bubbles[..., 1:] * weight).reshape(terms - 2, weight.size).T)
        projection = q.T @ (residual[:, 1:] * weight).ravel()
        steps = np.abs(np.diff(self.values[first : last + 1])).max()
        best = (line, np.inf)
        for count in [*range(0, terms - 2, 2), terms - 2]:
            amplitude = np.linalg.lstsq(r[:count, :count], projection[:count])[0]
            misfit = residual - np.tensordot(amplitude, bubbles[:count], 1)
            effect = self._effect(misfit / size, np.abs(np.diff(misfit[:, 0])).max() > 0.3 * steps)
            if effect < 0.7 * best[1] or effect <= budget < best[1]:
                best = (
                    np.concatenate([line - [amplitude[::2].sum(), amplitude[1::2].sum()], amplitude]),
                    effect,
                )
            if best[1] < budget / 30:
                break
        return best

    def _effect(self, misfit: Array, ripples: bool) -> float:
        largest = np.abs(misfit).max()
        means = misfit[:, 1:].mean(axis=1)
        drift = np.abs(np.add.reduceat(means, np.arange(0, len(means), _WINDOW))).sum() / len(means)
        effect = self.gain * largest + 2 * drift
        # Ripples of height δ in the index turn back the rays within √δ of grazing.
        return float(
            effect + np.sqrt(largest) / 10 if ripples and self.refracts and largest > 1e-15 else effect
        )
