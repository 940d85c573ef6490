"""A computed value beside a published one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    quantity: str
    computed: float
    published: float
    allowed: float | None  # None where the source has physics that radeq leaves out
    source: str

    @property
    def is_met(self) -> bool:
        """One that only shows the size of a limit is no miss."""
        return self.allowed is None or abs(self.computed - self.published) <= self.allowed


def report(rows: list[Comparison]) -> str:
    held, limits = ([row for row in rows if (row.allowed is None) == kind] for kind in (False, True))
    lines = [f"{'quantity':<44}{'computed':>15}{'published':>15}{'difference':>12}{'allowed':>9}{'':6}source"]
    for row in held:
        verdict = f"{row.computed - row.published:>12.1e}{row.allowed:>9.0e} {'ok' if row.is_met else 'MISS'}"
        lines.append(_line(row, verdict))
    if limits:
        lines += ["", "The size of what radeq leaves out. These are not counted:"]
        lines += [*(_line(row, f"{row.computed / row.published - 1:>+12.1%}") for row in limits), ""]
    return "\n".join([*lines, f"{sum(row.is_met for row in held)} of {len(held)} published values are met"])


def _line(row: Comparison, verdict: str) -> str:
    return f"{row.quantity:<44}{row.computed:>15.8g}{row.published:>15.8g}{verdict:<27}{row.source}"
