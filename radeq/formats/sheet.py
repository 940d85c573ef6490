"""Split the text of a table into rows, columns and headers, as people and spreadsheets save it."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from .. import limits
from ..errors import CaseError, brief
from .cells import NUMBER, split_cells
from .header_line import find_headers
from .headers import Header

_SEPARATORS = (";", "\t", ",", " ", "|")
_SPREADSHEET_ERROR = r"#(?:N/?A\b|NV\b|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf"(?:^|\s)(?:(?!{_SPREADSHEET_ERROR})#|!|//)|^\s*%")
_MISSING = re.compile(rf"|[-+]?(?:nan|inf(?:inity)?)|n/?a|null|none|[-?*]+|{_SPREADSHEET_ERROR}", re.I)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# Another separator between numbers, which shows that the commas beside it mark decimals.
_PARTED_OTHERWISE = re.compile(r"\d[;\t|]\s*[-+]?\d|,\d+ +[-+]?[\d.]+,\d")
# A first cell such as 0*, <0.1 or "about 0.5" belongs to a broken row, and not to a header.
_BROKEN_NUMBER = re.compile(r"\W{0,2}\d|[^\W\d]+\.? [-+]?\d[\d.,]*$")
_TO_PYTHON = str.maketrans(",dD", ".ee")
_SAMPLED_LINES = 50
_MOST_LINES_ABOVE = 1000
DECIMAL_COMMAS = "With decimal commas, separate the columns by a semicolon or a tab"


@dataclass(frozen=True)
class Sheet:
    rows: list[tuple[int, list[str]]]  # each with its line number, and all of one width
    headers: list[Header]
    separator: str

    @property
    def numeric_columns(self) -> list[int]:
        return _numeric_columns([cells for _, cells in _sample(self.rows)])

    def label(self, column: int) -> str:
        text = self.headers[column].text
        return f"column {column + 1}" + (f" {brief(text)}" if text else "")

    def numbers(self, column: int) -> list[float]:
        for number, cells in self.rows:
            if not NUMBER.fullmatch(cells[column]):
                raise CaseError(
                    f"line {number}, {self.label(column)} holds "
                    f"{brief(cells[column]) if cells[column] else 'nothing'}: "
                    "give a number there, without a unit or thousands separators, or remove the row"
                )
        return [float(cells[column].translate(_TO_PYTHON)) for _, cells in self.rows]

    def require_one_decimal_mark(self, columns: list[int]) -> None:
        cells = [(number, cells[column]) for number, cells in self.rows for column in columns]
        commas = [(number, cell) for number, cell in cells if "," in cell]
        if commas and (
            any("." in cell for _, cell in cells)
            or (self.separator != ";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas))
        ):
            raise CaseError(
                f"line {commas[0][0]} has {brief(commas[0][1])}, where the comma could mark decimals or "
                "thousands; write every number with a decimal point and no thousands separator"
            )


def parse_sheet(text: str, known: frozenset[str]) -> Sheet:
    """`known` holds words that mark a line as the header, and not a title."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"\xa0')]
    if len(lines) > limits.TABLE_ROWS + _MOST_LINES_ABOVE:
        raise CaseError(f"there are {len(lines)} rows, and the limit is {limits.TABLE_ROWS}; thin the table")
    # NFKC turns no-break spaces, the micro sign and full-width brackets into their plain forms.
    lines = [(number, unicodedata.normalize("NFKC", line).replace("−", "-")) for number, line in lines]
    content = [
        (number, bare) for number, line in lines if (bare := _COMMENT.split(line, maxsplit=1)[0]).strip()
    ]
    separator = max(_SEPARATORS, key=lambda each: sum(_fit(line, each) for _, line in _sample(content)))
    rows = _data_rows([(number, split_cells(line, separator)) for number, line in content])
    if len(rows) < 2:
        raise CaseError("there are fewer than two rows of numbers; give one row for each point")
    above = [(number, line) for number, line in lines if number < rows[0][0]][-_MOST_LINES_ABOVE:]

    # Tabs that only align the text leave empty cells, in no fixed column.
    filled = [(number, [cell for cell in cells if cell]) for number, cells in rows]
    is_aligned = len({len(cells) for _, cells in filled}) == 1 < len({len(cells) for _, cells in rows})
    if is_aligned and separator == "\t":
        rows = filled
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    headers = find_headers(above, separator, width, known) or [Header()] * width
    for number, cells in rows:
        if len(cells) > len(headers) or (separator == " " and len(cells) < width and width > 2):
            raise CaseError(
                f"line {number} has {len(cells)} entries, where the table has {len(headers)} columns: "
                "give one "
                f"number in each, without a unit or thousands separators. {DECIMAL_COMMAS}"
            )
    width = len(headers)
    return Sheet(
        [(number, cells + [""] * (width - len(cells))) for number, cells in rows], headers, separator
    )


def _sample(items: list) -> list:
    return items[:: len(items) // _SAMPLED_LINES + 1]


def _fit(line: str, separator: str) -> float:
    """How well a separator cuts a line into numbers."""
    if separator == "," and _PARTED_OTHERWISE.search(line) and '"' not in line:
        return 0.0
    cells = [cell for cell in split_cells(line, separator) if cell]
    count = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
    return count / max(len(cells), 1) * min(count, 2) ** 2


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    counts = Counter(column for cells in rows for column, cell in enumerate(cells) if NUMBER.fullmatch(cell))
    return sorted(column for column, count in counts.items() if 3 * count >= max(counts.values()))


def _data_rows(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """From the first line that is a row, sound or broken, and not a title or a header."""
    counts = [sum(bool(NUMBER.fullmatch(cell)) for cell in cells) for _, cells in _sample(rows)]
    typical = [
        cells
        for (_, cells), count in zip(_sample(rows), counts, strict=True)
        if count >= min(max(counts), 2) > 0
    ]
    if not typical:
        return []
    width, columns = Counter(map(len, typical[1:] or typical)).most_common(1)[0][0], _numeric_columns(typical)

    def begins_as_row(cells: list[str]) -> bool:
        found = [cells[column] for column in columns if column < len(cells)]
        starts = bool(found) and bool(_BROKEN_NUMBER.match(found[0]) or _MISSING.fullmatch(found[0]))
        return starts and any(map(NUMBER.fullmatch, found))

    def is_sound(cells: list[str]) -> bool:
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        return (
            begins_as_row(cells)
            and numbers >= min(len(columns), 2)
            and (len(cells) == width or numbers == len(columns) == len(cells))
        )

    start = next((at for at, (_, cells) in enumerate(rows) if is_sound(cells)), len(rows))
    while start and begins_as_row(cells := rows[start - 1][1]):
        if len(cells) > max([width, *(len(cells) for _, cells in rows[start:])]):
            break  # a title that begins with a number
        start -= 1
    return rows[start:]
