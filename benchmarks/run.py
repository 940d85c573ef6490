"""Measure every figure of docs/performance.md, side by side, on one thread.

Usage: python benchmarks/run.py [PICTURE]
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
import workloads as cases
from matplotlib.figure import Figure
from threadpoolctl import threadpool_info, threadpool_limits

import radeq
from radeq.case.bundled import bundled_cases
from radeq.spectrum.planck import SIGMA

Work = Callable[[float], object]
_random = np.random.default_rng(0)


def solving(case: Callable[..., dict], *arguments: object, **keys: object) -> Work:
    return lambda factor: radeq.solve(case(factor, *arguments, **keys))


def medians(works: dict[str, Work], rounds: int = 7) -> dict[str, float]:
    """Warm median seconds. The works take turns, so that a drift of the machine's speed hits all alike."""
    samples: dict[str, list[float]] = {name: [] for name in works}
    for turn in range(rounds + 1):
        for name, work in works.items():
            spent = 0.0
            while spent < 0.1:
                factor, start = 1 + _random.uniform(0, 1e-3), time.perf_counter()
                work(factor)
                spent += (seconds := time.perf_counter() - start)
                samples[name] += [seconds] * (turn > 0)
    return {name: statistics.median(seconds) for name, seconds in samples.items()}


WORKS: dict[str, Work] = {
    "PythonicDISORT": peers.pythonic_disort,
    "nanodisort": peers.nano_disort,
    "linear": solving(cases.linear),
    "uniform": solving(cases.uniform),
    "1,600 isothermal cells": solving(cases.linear, cases.isothermal(1600)),
    "optical thickness 1e4": lambda factor: radeq.solve(cases.linear(factor, absorption=1e4 * factor)),
    "sine with a maximum": solving(cases.sine, 1.2, 0.6),
    "sine with a minimum": solving(cases.sine, 1.8, -0.6),
    "table with a maximum": solving(cases.sine_table, 1.2, 0.6),
    "table with a minimum": solving(cases.sine_table, 1.8, -0.6),
    "conduction": solving(cases.linear, conductivity=100),
    "weak conduction": solving(cases.linear, conductivity=2),
    "albedo 1, thickness 1": solving(cases.scattering, 1),
    "albedo 1, thickness 1e4": solving(cases.scattering, 1e4),
    "100 walls": solving(cases.wall_sweep, 1),
    "1,000 walls": solving(cases.wall_sweep, 10),
    "20 bands": solving(cases.bands, 20),
    "200 bands": solving(cases.bands, 200),
    "1,001 points": solving(cases.linear, points=1001),
    "10,001 points": solving(cases.linear, points=10001),
}
# Work, yardstick, and the target for their ratio.
RATIOS = [
    ("linear", "PythonicDISORT", "≤ 4"),
    ("1,600 isothermal cells", "linear", "≥ 200"),
    ("uniform", "PythonicDISORT", "≤ 2"),
    ("uniform", "nanodisort", ""),
    ("optical thickness 1e4", "linear", "≤ 4"),
    ("sine with a maximum", "linear", "≤ 4"),
    ("sine with a minimum", "linear", "≤ 4"),
    ("conduction", "linear", "≤ 4"),
    ("weak conduction", "linear", "≤ 4"),
    ("1,000 walls", "linear", "≤ 100"),
    ("albedo 1, thickness 1e4", "albedo 1, thickness 1", ""),
    ("table with a maximum", "sine with a maximum", "≤ 10"),
    ("table with a minimum", "sine with a minimum", "≤ 10"),
]
TENFOLD = [("200 bands", "20 bands"), ("10,001 points", "1,001 points"), ("1,000 walls", "100 walls")]


def report_times() -> None:
    seconds = medians(WORKS)
    print("| work | ms | against | ms | ratio | target |\n|---|---|---|---|---|---|")
    for work, yardstick, target in RATIOS + [(*pair, "≤ 12") for pair in TENFOLD]:
        own, other = seconds[work], seconds[yardstick]
        print(
            f"| {work} | {1e3 * own:.4g} | {yardstick} | {1e3 * other:.4g} | {own / other:.3g} | {target} |"
        )


def report_references() -> None:
    """The slowest and the least accurate row of each kind in the computed references."""
    rows = json.loads((Path(__file__).parents[1] / "tests/data/computed_references.json").read_text())
    kinds: dict[str, list[tuple[float, float, float]]] = {}
    for row in (row for row in rows if "case" in row):
        seconds = medians({"": lambda _, case=row["case"]: radeq.solve(case)}, rounds=2)[""]
        result, megabytes = with_peak(partial(radeq.solve, row["case"]))
        error = max(
            np.abs(result[name].values - v).max() / np.abs(v).max() for name, v in row["expected"].items()
        )
        kinds.setdefault(row["name"].split("/")[0], []).append((error, 1e3 * seconds, megabytes))
    print(
        "| reference rows | count | worst error | slowest, ms | peak allocation, MB |\n|---|---|---|---|---|"
    )
    for kind, figures in kinds.items():
        print("| {} | {} | {:.1e} | {:.3g} | {:.1f} |".format(kind, len(figures), *np.max(figures, axis=0)))


def report_hard_cases() -> None:
    print("| hard case | seconds | peak allocation, MB | estimated error |\n|---|---|---|---|")
    for name, case in cases.hard().items():
        start = time.perf_counter()
        result, megabytes = with_peak(partial(radeq.solve, case))
        seconds = time.perf_counter() - start
        print(f"| {name} | {seconds:.2g} | {megabytes:.0f} | {result['estimated_error'].item():.0e} |")


def with_peak(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result of some work, and the most memory that it held, in MB."""
    tracemalloc.start()
    result = work()
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return result, megabytes


def report_memory() -> None:
    def peak(name: str) -> float:
        return with_peak(partial(WORKS[name], 1.0005))[1]

    for large, small in TENFOLD:
        print(f"peak allocation: {large} {peak(large):.1f} MB, {small} {peak(small):.1f} MB")
    # VmHWM belongs to the new program alone, where ru_maxrss would inherit this process's peak.
    script = "import sys, radeq.cli; radeq.cli.execute(sys.argv[1:]); print(open('/proc/self/status').read())"
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for name in bundled_cases() if sys.platform == "linux" else ():
            start = time.perf_counter()
            status = subprocess.check_output(
                [sys.executable, "-c", script, "run", name, "-o", folder], text=True
            )
            runs.append((int(status.split("VmHWM:")[1].split()[0]) / 1e3, time.perf_counter() - start))
    if runs:
        print("`radeq run` of a bundled case: at most {:.0f} MB and {:.2f} s".format(*np.max(runs, axis=0)))
    script = "import sys, radeq.cli; radeq.cli.execute(['--help']); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    print(
        "`radeq --help` imports:",
        sorted(loaded & {"xarray", "scipy", "matplotlib"}) or "none of the heavy libraries",
    )


def draw_error_against_time(path: str) -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    titles = ("n from 1.2 to 1.8, gray walls", "uniform index, black walls")
    for axes, case, title in zip(panels, (cases.linear, cases.uniform), titles, strict=True):
        exact = radeq.solve(case(1, {"tolerance": 1e-9}))["heat_flux"].values
        tolerances = [{"tolerance": 10.0**-digits} for digits in range(2, 9)]
        series = {
            "adaptive, tolerance 1e-2 to 1e-8": [solving(case, solver) for solver in tolerances],
            "isothermal, 6 to 1,600 cells": [
                solving(case, cases.isothermal(n)) for n in (6, 25, 100, 400, 1600)
            ],
        }
        if case is cases.uniform:
            for name, peer in (("PythonicDISORT", peers.pythonic_disort), ("nanodisort", peers.nano_disort)):
                series[f"{name}, 4 to 64 streams"] = [
                    partial(peer, streams=n) for n in (4, 8, 16, 32, 48, 64)
                ]
        named = {f"{label} {n}": work for label, works in series.items() for n, work in enumerate(works)}
        seconds = medians(named, rounds=3)
        for label, works in series.items():
            results = [work(1) for work in works]
            fluxes = [
                r * SIGMA * 1000**4 if isinstance(r, np.ndarray) else r["heat_flux"].values for r in results
            ]
            errors = [max(np.abs(flux / exact - 1).max(), 1e-13) for flux in fluxes]
            times = [1e3 * seconds[f"{label} {n}"] for n in range(len(works))]
            axes.loglog(times, errors, "o-", label=label)
        axes.set(title=f"{title}, κd = 1", xlabel="time of one solve  [ms]")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("relative error of the flux  [–]")
    figure.legend(
        *panels[1].get_legend_handles_labels(), loc="outside lower center", ncols=4, fontsize="small"
    )
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    radeq.solve("huang-linear-gray")  # loads scipy's own BLAS, so that the limit below reaches it
    with threadpool_limits(1):
        print("BLAS:", {(pool["internal_api"], pool.get("architecture")) for pool in threadpool_info()})
        report_times()
        report_references()
        report_memory()
        report_hard_cases()
        if len(sys.argv) > 1:
            draw_error_against_time(sys.argv[1])
