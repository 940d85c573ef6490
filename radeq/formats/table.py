"""A table file, and the account of its columns.

A column is taken for a role because a key names it, or because its header is understood. Position decides
only between two columns whose headers do not say otherwise. What is taken or left out goes on record.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import BadKey, CaseError, brief, warn_of_input
from ..polynomials import Array
from .cells import Kind
from .columns import Column
from .meanings import Fit, Measure, fit, meanings
from .opening import TableFile, open_file
from .readings import Reading, record, recorded_readings
from .sheet import DECIMAL_COMMAS

__all__ = ["Measure", "Reading", "Role", "Table", "opened_table", "recorded_readings"]

_MOST_LISTED = 20
_SAME_AXIS = 2e-3  # two roundings of one axis agree to this share of its largest value


@dataclass(frozen=True)
class Role:
    """What a column is wanted for."""

    name: str
    measure: Measure
    key: str  # that chooses its column
    choice: str | int | None = None  # that key's value


@contextmanager
def opened_table(path: Path, sheet: str | int | None, vocabulary: Sequence[Measure]) -> Iterator["Table"]:
    """Errors in the block name the file, and what was read in it is recorded."""
    table = Table(open_file(path, sheet, vocabulary), vocabulary)
    try:
        yield table
    except CaseError as error:
        raise BadKey("", f": in {path}, {str(error).strip()}") from None
    for doubt in dict.fromkeys(table.doubts):
        warn_of_input(f"in {path}, {doubt}")
    record(path, table.account)


class Table:
    def __init__(self, file: TableFile, vocabulary: Sequence[Measure]) -> None:
        self._file, self._vocabulary = file, vocabulary
        self.columns = file.columns
        self.taken: dict[Column, str] = {}  # each with what it was taken for
        self.repeats: set[Column] = set()  # the axis again, in another unit
        self.doubts: list[str] = []  # given as warnings once the table is read

    @property
    def listing(self) -> str:
        return "it has " + _labels(self.columns)

    @property
    def left_out(self) -> list[Column]:
        unused = (column for column in self.columns if column not in self.taken)
        return [column for column in unused if column.kind is not Kind.MISSING or column.header.text]

    @property
    def account(self) -> str:
        rows = " and ".join(str(len(block.rows)) for block in self._file.blocks)
        parts = [f"{rows} rows", ", ".join(self.taken.values())]
        if self._file.title:
            parts.insert(0, f"sheet {self._file.title!r}")
        if self.left_out:
            parts.append(f"left out {_labels(self.left_out)}")
        if self._file.footer:
            parts.append(f"a footer from line {self._file.footer[0].number}")
        return "; ".join(parts)

    def fit(self, column: Column, measure: Measure) -> Fit:
        return Fit.OTHER if column.counts_rows else fit(column.header, measure, self._vocabulary)

    def meanings(self, column: Column) -> list[Measure]:
        """Those of its header's words, whatever its unit."""
        return list(meanings(column.header, self._vocabulary))

    def chosen(self, role: Role) -> Column | None:
        """The column that the role's key names, by header or by position from 1."""
        if role.choice is None:
            return None
        if isinstance(role.choice, str):
            wanted, headers = role.choice.strip(), [column.header for column in self.columns]
            for spellings in (
                [header.text == wanted for header in headers],
                [header.name == wanted for header in headers],
                [wanted.casefold() in (header.text.casefold(), header.name.casefold()) for header in headers],
                [header.text.casefold().startswith(f"{wanted.casefold()} ") for header in headers],
            ):
                if sum(spellings) == 1:
                    return self.columns[spellings.index(True)]
        if str(role.choice).isdecimal() and 1 <= int(role.choice) <= len(self.columns):
            return self.columns[int(role.choice) - 1]
        raise CaseError(
            f"{role.key} = {brief(role.choice)} does not name one column; give a header or a position: "
            f"{self.listing}"
        )

    def fitting(self, measure: Measure, among: Sequence[Column]) -> list[Column]:
        """Those whose headers fit best. One without numbers comes last, and will be refused."""
        for candidates in ([column for column in among if column.kind is Kind.NUMBER], among):
            fits = [self.fit(column, measure) for column in candidates]
            if (best := max(fits, default=Fit.SILENT)) > Fit.SILENT:
                return [column for column, each in zip(candidates, fits, strict=True) if each == best]
        return []

    def not_evident(self, role: Role, reason: str = "") -> CaseError:
        reason = reason or f"the column of {role.name} is not evident"
        message = f"{reason}; choose one with `{role.key}`: {self.listing}"
        has_headers = any(column.header.text for column in self.columns)
        if self.columns[0].dialect.separator == "," and not has_headers:
            message += f". {DECIMAL_COMMAS}"
        return CaseError(message)

    def axis(self, roles: Sequence[Role], among: Sequence[Column]) -> tuple[Role, Column] | None:
        """By key or by header: a column for the first of some alternative roles that has one."""
        for role in roles:
            if column := self.chosen(role):
                # Alternatives that share a key are told apart by the header.
                sharing = [each for each in roles if each.key == role.key]
                return max(sharing, key=lambda each: self.fit(column, each.measure)), column
        options = [(role, self.fitting(role.measure, among)) for role in roles]
        options = [(role, columns) for role, columns in options if columns]
        if not options:
            return None
        # A role whose unit does not fit comes last.
        role, columns = min(options, key=lambda each: self.fit(each[1][0], each[0].measure) < Fit.PARTLY)
        varying = [column for column in columns if len(set(column.sample)) > 1] or columns
        if not all(_is_same_axis(varying[0], other) for other in varying[1:]):
            raise self.not_evident(role, f"{_labels(varying)} may each be {role.name}")
        others = {column for _, columns in options for column in columns} - {varying[0]}
        self.repeats |= {other for other in others if _is_same_axis(varying[0], other)}
        return role, varying[0]

    def pair(
        self, axes: Sequence[Role], value: Role, along: Column | None = None
    ) -> tuple[Role, Column, Column]:
        """The axis's role and column, and the values' column. `along` is an axis that is already known."""
        if len(self._file.blocks) > 1:
            line = self._file.blocks[1].rows[0].number
            raise CaseError(f"a second table starts at line {line}; give each a file or a sheet of its own")
        of = self.chosen(value)
        free = [column for column in self.columns if column is not of and column not in self.taken]
        found = (axes[0], along) if along else self.axis(axes, free)
        numeric = [column for column in free if column.kind is Kind.NUMBER]
        if not numeric and of is None:
            raise CaseError(f"there is no column of numbers for {value.name}; give one: {self.listing}")
        role, along = found or (axes[0], self.by_position(axes[0], numeric, of))
        if along is of:
            raise CaseError(f"{role.key} and {value.key} name the same column; choose two: {self.listing}")
        if of is None:
            of = self._values(value, [column for column in free if column not in (along, *self.repeats)])
        return role, along, of

    def by_position(self, axis: Role, numeric: list[Column], values: Column | None) -> Column:
        """The first of two columns; or the first of several, where a key has chosen the values."""
        if not numeric:
            raise self.not_evident(axis)
        first = numeric[0]
        if self.fit(first, axis.measure) is Fit.OTHER:
            raise self.not_evident(axis, _otherwise(first, axis))
        if values is None and len(numeric) < 2:
            raise CaseError(f"there is one column of numbers; give two: {self.listing}")
        is_one_of_two = len(numeric) == (2 if values is None else 1)
        if not is_one_of_two and (values is None or first.is_in_steps_of_one or first.position > 1):
            raise self.not_evident(axis)
        taken, remedy = f"{first.label} is taken for {axis.name}", f"say so with `{axis.key}`"
        is_unexplained = first.header.text and not first.header.unit
        if not is_one_of_two and any(other.is_monotonic for other in numeric[1:]):
            self.doubts.append(f"{taken}, as it comes first; {remedy}")
        elif is_unexplained and len(first.sample) > 2 and first.is_in_steps_of_one:
            self.doubts.append(f"{taken}, and may only count rows; {remedy}")
        return first

    def _values(self, role: Role, among: list[Column]) -> Column:
        numeric = [column for column in among if column.kind is Kind.NUMBER]
        fits = self.fitting(role.measure, among)
        if len(fits) == 1:
            return fits[0]
        if len(numeric) != 1:
            raise self.not_evident(role)
        # Under the right name, a wrong unit has a message of its own.
        is_named = role.measure in self.meanings(numeric[0]) and not numeric[0].counts_rows
        if self.fit(numeric[0], role.measure) is Fit.OTHER and not (is_named and len(among) == 1):
            raise self.not_evident(role, _otherwise(numeric[0], role))
        return numeric[0]

    def note(self, column: Column, name: str, unit: str = "1") -> None:
        """Put on record what a column was taken for, and in which unit."""
        self.taken[column] = f"{name} from {column.label}" + f" in {unit}" * (unit != "1")

    def read(self, column: Column, name: str, target: str, key: str = "", unit: str | None = None) -> Array:
        """In the `target` unit, with NaN for a dropout. `unit` is the value of the user's `key`."""
        if unit is None and column.header.hides_scale(target):
            remedy = f", or give their unit with `{key}`" * bool(key)
            raise CaseError(f"{column.label} is on a scale of its own; give the plain values{remedy}")
        is_stated = column.conversion(target, key, unit) is not None
        self.note(column, name, (unit or column.header.unit) if is_stated else target)
        return column.converted(target, key, unit)

    def without_dropouts(self, columns: dict[Column, Array]) -> list[Array]:
        """The rows in which all these columns have a value."""
        is_whole = ~np.isnan(list(columns.values())).any(axis=0)
        if not is_whole.all():
            at = int(is_whole.argmin())
            column = next(column for column, values in columns.items() if np.isnan(values[at]))
            where = column.where(at)
            if is_whole.sum() < 2:
                raise CaseError(f"{where}, and fewer than two rows are whole; give a number there")
            count = int((~is_whole).sum())
            skipped = "That row is" if count == 1 else f"{count} such rows are"
            self.doubts.append(f"{where}. {skipped} skipped; fill the gap if it matters")
        return [values[is_whole] for values in columns.values()]


def _labels(columns: Sequence[Column]) -> str:
    labels = ", ".join(column.label for column in columns[:_MOST_LISTED])
    return labels if len(columns) <= _MOST_LISTED else f"{labels}, …"


def _otherwise(column: Column, role: Role) -> str:
    reason = "counts rows" if column.counts_rows else "measures something else"
    return f"{column.label} {reason}, and is not taken for {role.name}"


def _is_same_axis(one: Column, other: Column) -> bool:
    """Whether one is a multiple of the other, or of its reciprocal."""

    def scaled(values: Array) -> Array:
        return values / np.nanmax(np.abs(values))

    if one.block is not other.block or not one.kind is other.kind is Kind.NUMBER:
        return False
    with np.errstate(all="ignore"):
        gaps = [scaled(one.numbers) - scaled(each) for each in (other.numbers, 1 / other.numbers)]
    is_given = ~np.isnan(one.numbers + other.numbers)
    return any((np.abs(gap[is_given]) < _SAME_AXIS).all() for gap in gaps)
