"""A computed value beside a published one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    quantity: str
    computed: float
    published: float
    allowed: float
    source: str

    @property
    def is_met(self) -> bool:
        return abs(self.computed - self.published) <= self.allowed


def report(rows: list[Comparison]) -> str:
    lines = [f"{'quantity':<40}{'computed':>15}{'published':>15}{'difference':>12}{'allowed':>9}{'':6}source"]
    for row in rows:
        difference = row.computed - row.published
        figures = f"{row.computed:>15.8g}{row.published:>15.8g}{difference:>12.1e}{row.allowed:>9.0e}"
        lines.append(f"{row.quantity:<40}{figures} {'ok' if row.is_met else 'MISS':<5}{row.source}")
    return "\n".join([*lines, f"{sum(row.is_met for row in rows)} of {len(rows)} published values are met"])
