"""A whole case: its tables, checked against each other."""

from dataclasses import dataclass

from .binding import bound_tables, check_swept_names
from .measured_rules import check_measured, understood
from .models import Tables
from .numbers import check_sensitivities
from .rules import check_case


@dataclass(frozen=True, kw_only=True)
class Case(Tables):
    """A whole problem. Each table may be given as its class or as a mapping."""

    def _check(self) -> None:
        vars(self).update(bound_tables(self, self.parameters))
        check_case(self)
        check_swept_names(self)
        check_sensitivities(self)
        if self.measured:
            vars(self)["measured"] = understood(self)
            if not self.sweep:  # else each combination is checked
                check_measured(self)
