"""A whole case: its tables, checked against each other."""

from dataclasses import dataclass

from .models import Tables
from .rules import check_case


@dataclass(frozen=True, kw_only=True)
class Case(Tables):
    """A whole problem. Each table may be given as its class or as a mapping."""

    def _check(self) -> None:
        check_case(self)
