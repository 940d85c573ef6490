"""Read a two-column profile table, as people and spreadsheets save it."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from .. import limits
from ..errors import BadKey, CaseError, brief
from ..formats.text import read_text

_SEPARATORS = (";", "\t", ",", " ", "|")
_COMMENT = re.compile(r"(?:^|\s)(?:#|!|//)|^\s*%")
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_TO_PYTHON = str.maketrans(",dD", ".ee")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "μm": 1e-6, "um": 1e-6, "nm": 1e-9, "micron": 1e-6} | {
    prefix + spelling: scale
    for prefix, scale in (("", 1.0), ("centi", 1e-2), ("milli", 1e-3), ("micro", 1e-6), ("nano", 1e-9))
    for spelling in ("metre", "meter")
}
_OTHER_LENGTHS = {"in", "inch", "inche", "ft", "feet", "mil", "km", "dm", "pm", "å"}
_DEPTH_NAMES = {"x", "z", "depth", "position", "distance", "height", "thickness"}
_NOT_SI = re.compile(
    r"(?:/|per[ _])\s*[cmμun]m|[cmμun]m\s*\^?\(?[-−]1"  # per length
    r"|°\s*[cf]\b|[(\[](?:deg)?\s*[cf][)\]]|celsius|\b[km]w\s*/"
)
_VALUE_NAMES = {"n", "index", "absorption", "scattering", "heat_source", "temperature"}
_DEPTH_LAST = re.compile(r"[xz](?:\s*[(\[/_].*)?")
_LONGEST_LINE = 2_000


@dataclass(frozen=True)
class Table:
    depths: tuple[float, ...]
    values: tuple[float, ...]
    metres_per_unit: float | None  # None when the first column is x


def read_table(path: Path) -> Table:
    try:
        text = read_text(path)
    except CaseError as error:
        raise BadKey("", f": {error}") from None
    try:
        return parse_table(text)
    except CaseError as error:
        raise BadKey("", f": in {path}, {error}") from None


def parse_table(text: str) -> Table:
    numbered = [
        (number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"\xa0')
    ]
    if len(numbered) > limits.TABLE_ROWS + 1000:
        raise CaseError(
            f"there are {len(numbered)} rows, and the limit is {limits.TABLE_ROWS}; thin the table"
        )
    # NFKC turns no-break spaces, the micro sign and full-width digits into their plain forms.
    lines = [(number, unicodedata.normalize("NFKC", line).replace("−", "-")) for number, line in numbered]
    content = [
        (number, bare) for number, line in lines if (bare := _COMMENT.split(line, maxsplit=1)[0].strip())
    ]
    sample = content[:: len(content) // 50 + 1]
    separator = max(_SEPARATORS, key=lambda each: sum(_pair(line, each) is not None for _, line in sample))

    rows: list[tuple[int, list[str]]] = []
    for (number, line), (_, following) in pairwise([*content, (0, "")]):
        if (pair := _pair(line, separator)) is not None:
            rows.append((number, pair))
        elif rows or _is_broken_row(line, following, separator):
            raise CaseError(
                f"line {number} is {brief(line)}: give exactly two numbers on each row, depth and "
                "value, without units or thousands separators. With decimal commas, separate the columns "
                "by a semicolon or a tab"
            )
    if len(rows) < 2:
        raise CaseError("there are fewer than two rows of numbers; give a depth and a value on each row")
    _require_one_decimal_mark(rows, separator)
    depths, values = zip(
        *([float(field.translate(_TO_PYTHON)) for field in pair] for _, pair in rows), strict=True
    )
    above = [(number, line[:_LONGEST_LINE]) for number, line in lines if number < rows[0][0]]
    return Table(depths, values, _depth_unit(above, separator))


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    fields = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if '"' in line
        else line.split(separator)
    )
    return [bare for field in fields if (bare := field.strip().strip("'"))]


def _pair(line: str, separator: str) -> list[str] | None:
    fields = _fields(line, separator) if len(line) <= _LONGEST_LINE else []
    return fields if len(fields) == 2 and all(map(_NUMBER.fullmatch, fields)) else None


def _is_broken_row(line: str, following: str, separator: str) -> bool:
    """Whether a line above the first good row is a bad one, and not a title or a header."""
    if not following:
        return bool(re.search(r"\d", line))
    fields = _fields(line[:_LONGEST_LINE], separator)
    return len(fields) in (1, 2) and bool(_NUMBER.fullmatch(fields[0]) and _pair(following, separator))


def _require_one_decimal_mark(rows: list[tuple[int, list[str]]], separator: str) -> None:
    commas = [(number, field) for number, pair in rows for field in pair if "," in field]
    if not commas:
        return
    has_points = any("." in field for _, pair in rows for field in pair)
    if has_points or (separator != ";" and all(_THOUSANDS.fullmatch(field) for _, field in commas)):
        number, field = commas[0]
        raise CaseError(
            f"line {number} has {brief(field)}, where the comma could mark decimals or thousands; "
            "write every number with a decimal point and no thousands separator"
        )


def _depth_unit(above: list[tuple[int, str]], separator: str) -> float | None:
    """The unit of the first column, from the nearest line above the numbers that is its header."""
    for number, line in reversed(above):
        header = line.lower().strip(" #!%/\t")
        if separator != " " and separator in header:
            first, *rest = _fields(header, separator) or [""]
        else:
            # Columns are not marked, so the first runs to the end of its unit.
            split = re.match(
                r'"?([^\s,;]*(?:\s*[(\[][^)\]]*[)\]]|\s*/\s*\w+|\s+(?:in\s+)?[cmμun]?m\b)?)"?(.*)', header
            )
            assert split is not None
            first, rest = split[1], [split[2]]
        words = [word.removesuffix("s") if len(word) > 4 else word for word in re.findall(r"[^\W_]+", first)]
        bracketed = re.search(r"[(\[]\s*([^)\]]*?)\s*[)\]]", first)
        if _DEPTH_LAST.fullmatch(" ".join(rest).strip()) and first in _VALUE_NAMES:
            raise CaseError(f"line {number} is {brief(line)}: swap the columns, to put the depth first")
        is_header = bool(words) and not any(word.isdigit() for word in words[:-1])
        has_unit = is_header and words[-1] in _METRES
        if not (has_unit or (is_header and (words[0] in _DEPTH_NAMES or bracketed) and any(rest))):
            continue
        if _NOT_SI.search(" ".join(rest)):
            raise CaseError(
                f"line {number} is {brief(line)}: convert the values to SI units (1/m, W/m^3 or K)"
            )
        if has_unit:
            return _METRES[words[-1]]
        if words[-1] in _OTHER_LENGTHS or (bracketed and re.fullmatch(r"\S{1,3}m", bracketed[1])):
            raise CaseError(f"line {number} is {brief(line)}: give the depth in m, cm, mm, µm or nm")
        return None
    return None
