"""Columns of numbers from a table file, chosen by header or position, and converted to SI."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from ..errors import BadKey, CaseError, brief
from .headers import is_unit
from .sheet import DECIMAL_COMMAS, Sheet, parse_sheet
from .text import decodings
from .units import Conversion, UnitError, conversion


@dataclass(frozen=True)
class Measure:
    """What a column holds: its unit as in CF, and the words that its header may begin with."""

    unit: str
    names: tuple[str, ...]


@dataclass(frozen=True)
class Reading:
    """How a file was read, in one line."""

    path: Path
    description: str


_readings: ContextVar[list[Reading] | None] = ContextVar("readings", default=None)


@contextmanager
def recorded_readings() -> Iterator[list[Reading]]:
    readings: list[Reading] = []
    token = _readings.set(readings)
    try:
        yield readings
    finally:
        _readings.reset(token)


def record(path: Path, description: str) -> None:
    if (readings := _readings.get()) is not None and Reading(path, description) not in readings:
        readings.append(Reading(path, description))


@contextmanager
def opened_table(path: Path, *measures: Measure) -> Iterator["Table"]:
    """Errors in the block name the file, and what was read in it is recorded."""
    try:
        texts = decodings(path)
    except CaseError as error:
        raise BadKey("", f": {error}") from None
    try:
        table = Table(texts, frozenset(name for measure in measures for name in measure.names))
        yield table
        table.sheet.require_one_decimal_mark(list(table.used))
    except CaseError as error:
        raise BadKey("", f": in {path}, {error}") from None
    if table.used:
        record(path, f"{len(table.sheet.rows)} rows; {', '.join(table.used.values())}")


class Table:
    def __init__(self, texts: Iterator[tuple[str, str]], known: frozenset[str]) -> None:
        """`texts` are the file's possible decodings, each with the name of its code page, if it has one."""
        self._page, text = next(texts)
        self.sheet = parse_sheet(text, known)
        if self._page and not all(header.text.isascii() for header in self.sheet.headers):
            self._take_best_decoding(texts, known)
        self.used: dict[int, str] = {}

    def _take_best_decoding(self, texts: Iterator[tuple[str, str]], known: frozenset[str]) -> None:
        """A code page is a guess. The right one makes sense of the units."""

        def units(sheet: Sheet) -> int:
            return sum(is_unit(header.unit) for header in sheet.headers)

        for page, text in texts:
            try:
                head = parse_sheet("\n".join(text.split("\n")[: self.sheet.rows[:50][-1][0]]), known)
            except CaseError:
                continue
            if units(head) > units(self.sheet) and len(head.headers) == len(self.sheet.headers):
                self._page, self.sheet = page, Sheet(self.sheet.rows, head.headers, self.sheet.separator)

    def named(self, measure: Measure, excluded: tuple[int | None, ...] = ()) -> list[int]:
        """The columns whose headers fit a measure best. One without numbers is taken last, to be refused."""
        # Where no unit is sought, a lone K is a name and not kelvin.
        words = [
            header.words or [header.text.lower()] * (measure.unit == "1") for header in self.sheet.headers
        ]
        for columns, is_exact, name in itertools.product(
            (self.sheet.numeric_columns, range(len(words))), (True, False), measure.names
        ):
            fits = [
                column
                for column in columns
                if column not in excluded
                and (
                    words[column] == [name]
                    if is_exact
                    else name in words[column][: None if len(name) > 2 else 1]
                )
            ]
            if fits:
                return fits
        return []

    def chosen(self, key: str, choice: str | int) -> int:
        """The column that the user's `key` names, by header or by position from 1."""
        headers = self.sheet.headers
        if isinstance(choice, str):
            wanted = choice.strip()
            for spellings in (
                [header.text == wanted for header in headers],
                [header.name == wanted for header in headers],
                [wanted.casefold() in (header.text.casefold(), header.name.casefold()) for header in headers],
                [header.text.casefold().startswith(f"{wanted.casefold()} ") for header in headers],
            ):
                if sum(spellings) == 1:
                    return spellings.index(True)
        if str(choice).isdecimal() and 1 <= int(choice) <= len(headers):
            return int(choice) - 1
        raise CaseError(
            f"{key} = {brief(choice)} does not name one column; give a header or a position: {self.listing}"
        )

    def pair(self, axis: Measure, value: Measure, keys: dict[str, str | int | None]) -> tuple[int, int]:
        """The columns of an axis and its values. `keys` holds the user's choice of each, or None."""
        along, of = (None if choice is None else self.chosen(key, choice) for key, choice in keys.items())
        if along is not None and along == of:
            raise CaseError(f"{' and '.join(keys)} name the same column; choose two: {self.listing}")
        numeric = self.sheet.numeric_columns
        if along is None:
            along = next(
                iter(self.named(axis, (of,)) or [column for column in numeric if column != of]), None
            )
        others = [column for column in numeric if column != along]
        if of is None:
            fits = self.named(value, (along,)) if len(self.sheet.headers) > 2 else []
            if len(fits) != 1:
                fits = others or [column for column in range(len(self.sheet.headers)) if column != along]
            of = fits[0] if len(fits) == 1 else None
        if along is None or of is None:
            remedy = "give two columns" if len(numeric) < 2 else f"choose one with `{[*keys][1]}`"
            hint = (
                f". {DECIMAL_COMMAS}"
                if self.sheet.separator == "," and not self.sheet.headers[0].text
                else ""
            )
            raise CaseError(f"the values' column is not evident; {remedy}: {self.listing}{hint}")
        return along, of

    @property
    def listing(self) -> str:
        labels = [self.sheet.label(column) for column in range(min(len(self.sheet.headers), 20))]
        return "it has " + ", ".join(labels) + ", …" * (len(self.sheet.headers) > len(labels))

    def conversion(
        self, column: int, target: str, key: str = "", unit: str | None = None
    ) -> Conversion | None:
        """By the `unit` that the user's `key` gives, or else by the header's. None if there is neither."""
        header = self.sheet.headers[column]
        try:
            if unit is None and "\ufffd" in header.text:
                raise UnitError("it has bytes that are not text")
            return header.conversion(target) if unit is None else conversion(unit, target)
        except UnitError as error:
            if unit is not None:
                raise CaseError(f"{key} = {brief(unit)}: {error}") from None
            remedy = f". `{key}` overrides a header" * bool(key)
            if not header.text.isascii() and (self._page or "\ufffd" in header.text):
                remedy += f". The file's encoding was guessed as {self._page or 'UTF-8'}; save it as UTF-8"
            raise CaseError(f"{self.sheet.label(column)}: {error}{remedy}") from None

    def numbers(self, column: int, role: str, unit: str, convert: Conversion | None = None) -> list[float]:
        """A column in SI. Its `role` and the `unit` that it is read in go on record."""
        self.used[column] = f"{role} from {self.sheet.label(column)}" + f" in {unit}" * (unit != "1")
        return list(map(convert or Conversion(), self.sheet.numbers(column)))

    def converted(
        self, column: int, role: str, target: str, key: str = "", unit: str | None = None
    ) -> list[float]:
        convert = self.conversion(column, target, key, unit)
        return self.numbers(
            column, role, target if convert is None else unit or self.sheet.headers[column].unit, convert
        )
