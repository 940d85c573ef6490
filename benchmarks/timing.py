"""How time and memory are measured."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

Work = Callable[[float], object]  # of a factor near 1 that changes its inputs, so that no cache can answer
_TURN = 0.1  # seconds of one work before the next takes over
_random = np.random.default_rng(0)


def medians(works: dict[str, Work], rounds: int = 5) -> dict[str, float]:
    """Warm median seconds. The works take turns, so that a drift of the machine's speed hits all alike."""
    samples: dict[str, list[float]] = {name: [] for name in works}
    for turn in range(rounds + 1):
        for name, work in works.items():
            spent = 0.0
            while spent < _TURN:
                factor, start = 1 + _random.uniform(0, 1e-3), time.perf_counter()
                work(factor)
                spent += (seconds := time.perf_counter() - start)
                samples[name] += [seconds] * (turn > 0)
    return {name: statistics.median(seconds) for name, seconds in samples.items()}


def with_peak(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result of some work, and the most memory that it held, in MB."""
    tracemalloc.start()
    result = work()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return result, megabytes
