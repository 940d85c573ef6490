"""Which of a table's columns hold its time, and that time in seconds."""

import itertools
from datetime import date, timedelta

import numpy as np

from ..errors import CaseError, brief
from ..polynomials import Array
from .cells import CLOCK, Kind
from .columns import Column
from .meanings import Fit, words_of
from .table import Role, Table
from .times import COMPACT_DATE, DAY, SERIAL_DAYS, from_epoch, from_stamps

DATE_WORDS = ("date", "datum", "fecha", "datetime", "timestamp")
_SERIAL_START = date(1899, 12, 30)
_LONGEST_LOG = 366  # days


def stamp_columns(table: Table, role: Role) -> list[Column]:
    """A column of dates or clock times, or a date and the time beside it; none if numbers hold the time."""
    stamps = [column for column in table.columns if _holds_stamps(column)]
    chosen = table.chosen(role)
    if chosen is not None and chosen not in stamps:
        return []
    if chosen is None and _has_elapsed_time(table, role, stamps):
        return []
    dates = [column for column in stamps if not any(map(CLOCK.search, _stamps(column, column.sample)))]
    clocks = [column for column in stamps if all(map(CLOCK.fullmatch, column.sample))]
    if len(dates) == len(clocks) == 1 and (chosen in dates + clocks or len(stamps) == 2):
        return dates + clocks
    if chosen is not None:
        return [chosen]
    whole = [column for column in stamps if column not in dates + clocks] or stamps
    if len(whole) > 1:
        raise table.not_evident(role, "several columns hold dates or clock times")
    return whole


def _holds_stamps(column: Column) -> bool:
    """Numbers are dates if they look like 20240325, or are a spreadsheet's whole days under a date's name."""
    has_unit = column.header.is_marked and "Y" not in column.header.unit.upper()
    if column.kind is not Kind.NUMBER or has_unit:
        return column.kind is Kind.STAMP
    if all(map(COMPACT_DATE.fullmatch, column.sample)):
        return _is_named_as_date(column) or column.place == 0
    return _is_named_as_date(column) and all(map(_is_serial_day, column.sample))


def _is_named_as_date(column: Column) -> bool:
    return any(word in DATE_WORDS for word in words_of(column.header))


def _is_serial_day(cell: str) -> bool:
    return len(cell) == 5 and cell.isdecimal() and SERIAL_DAYS[0] < int(cell) < SERIAL_DAYS[1]


def _stamps(column: Column, cells: list[str]) -> list[str]:
    return cells if column.kind is Kind.STAMP else list(map(_spelled_out, cells))


def _spelled_out(number: str) -> str:
    """A date that is written as a number. Anything else is left to be refused with its line."""
    if _is_serial_day(number):
        return str(_SERIAL_START + timedelta(days=int(number)))
    if not COMPACT_DATE.fullmatch(number):
        return f"{number}?"
    day, clock = number[:8], number[8:]
    return f"{day}T{clock:0<6}" if clock else day


def _has_elapsed_time(table: Table, role: Role, stamps: list[Column]) -> bool:
    """Whether a column of numbers is named as the time. It is finer than the stamps beside it, as a rule."""
    named = [
        column
        for column in table.columns
        if column.kind is Kind.NUMBER and column not in stamps and column.header.name
        if table.fit(column, role.measure) >= Fit.PARTLY
    ]
    if not stamps:
        return True
    if not (named := [column for column in named if column.is_monotonic]):
        return False
    if any(column.header.is_marked for column in named):
        return True
    # With no unit it may count minutes, or be 1030 for half past ten.
    if any(CLOCK.search(cell) for column in stamps for cell in _stamps(column, column.sample)):
        return False
    if named[0].numbers[0] != 0:
        raise table.not_evident(role, f"{named[0].label} has no unit, and stands beside a date")
    return True


def seconds_of_stamps(table: Table, columns: list[Column], form: str | None) -> Array:
    """From the earliest row, with NaN for a dropout. `form` is the user's time_unit."""
    is_present = np.all([column.is_present(column.kind) for column in columns], axis=0)
    parts = [_stamps(column, list(itertools.compress(column.cells, is_present))) for column in columns]
    stamps = list(map(" ".join, zip(*parts, strict=True)))
    lines = list(itertools.compress(columns[0].lines, is_present))
    seconds = np.full(len(is_present), np.nan)
    if stamps:
        seconds[is_present] = from_stamps(
            stamps, lines, form or " ".join(each.header.text for each in columns)
        )
    if len(repeated := np.flatnonzero(np.diff(seconds[is_present]) == 0)) > len(stamps) / 4:
        raise CaseError(
            f"line {lines[repeated[0] + 1]} repeats the time {brief(stamps[repeated[0]])}, as many do; save "
            "the times with their seconds, or choose a finer column with `time_column`"
        )
    for column, name in zip(columns, ("the date", "t")[-len(columns) :], strict=True):
        table.note(column, name)
    table.taken[columns[-1]] += ", counted from the earliest row"
    return seconds


def seconds_of_numbers(table: Table, column: Column, unit: str | None) -> Array:
    """As they are, unless they count from some year long past."""
    seconds = table.read(column, "t", "s", "time_unit", unit)
    has_unit = column.conversion("s", "time_unit", unit) is not None
    first, last = np.nanmin(seconds), np.nanmax(seconds)
    if first == last:
        raise CaseError(f"{column.label} is the same in every row; choose the time with `time_column`")
    if not has_unit and SERIAL_DAYS[0] < first < SERIAL_DAYS[1] and last - first < _LONGEST_LOG:
        if not _is_named_as_date(column):
            raise CaseError(
                f"{column.label} starts at {first:g}, which may be a spreadsheet's date or seconds; "
                'say which with time_unit = "day" or "s"'
            )
        seconds, has_unit = seconds * DAY, True
    if (counted := from_epoch(seconds, has_unit)) is None:
        return seconds
    table.taken[column] = f"t from {column.label}, as dates, counted from the earliest row"
    return counted
