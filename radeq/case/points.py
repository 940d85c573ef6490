"""The depths and times at which a case wants its results."""

import numpy as np

from ..polynomials import Array
from .models import Tables, Time
from .paths import bodies, values_of


def thickness_keys(case: Tables) -> list[str]:
    return [f"{body.key}.thickness" for body in bodies(case)]


def output_points(case: Tables) -> Array:
    """x, which is z over the whole thickness. A swept thickness counts with its first value."""
    output = case.output
    if not isinstance(output.points, int):
        return np.array(output.points)
    if not output.depths and output.spacing == "even":
        return np.arange(output.points) / (output.points - 1)
    bounds = np.cumsum([0, *(values_of(case, key)[0] for key in thickness_keys(case))])
    if output.depths:
        return np.minimum(np.array(output.depths) / bounds[-1], 1)
    # Chebyshev points in each layer, with as many in a film as in a plate.
    each, spare = divmod(output.points - 1, len(bounds) - 1)
    bounds, counts = bounds / bounds[-1], [each + (layer < spare) for layer in range(len(bounds) - 1)]
    shares = [np.sin(np.pi / 2 * np.arange(count) / count) ** 2 for count in counts]
    return np.concatenate(
        [
            *(
                low + (high - low) * share
                for low, high, share in zip(bounds, bounds[1:], shares, strict=False)
            ),
            [1],
        ]
    )


def output_times(time: Time) -> Array:
    return (
        np.linspace(0, time.end or 0, time.points) if isinstance(time.points, int) else np.array(time.points)
    )


def last_time(case: Tables) -> float:
    """Of the longest run of a sweep. A case that is steady, or ends at once, counts as lasting 1 s."""
    if case.time is None:
        return 1.0
    points = case.time.points
    return (max(values_of(case, "time.end")) if isinstance(points, int) else points[-1]) or 1.0
