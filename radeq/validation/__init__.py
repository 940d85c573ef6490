"""Published benchmarks. docs/validation.md says where each figure is quoted."""

from .comparison import Comparison, report
from .heat import crosbie_viskanta, garcia_siewert, heaslet_warming, hopf, siewert_thomas
from .light import giovanelli, haze_l, mcml, rubin, van_de_hulst

__all__ = ["BENCHMARKS", "Comparison", "comparisons", "report"]
BENCHMARKS = (
    heaslet_warming,
    hopf,
    siewert_thomas,
    garcia_siewert,
    crosbie_viskanta,
    van_de_hulst,
    giovanelli,
    mcml,
    haze_l,
    rubin,
)


def comparisons() -> list[Comparison]:
    return [row for benchmark in BENCHMARKS for row in benchmark()]
