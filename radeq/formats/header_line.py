"""Tell a table's header from the titles and remarks above its rows."""

import re

from .cells import NUMBER, split_cells
from .headers import Header, in_unit_row, is_unit

_LONGEST_HEADER = 200
_INITIAL = re.compile(r"[A-Zkc]|\w\.")
_LEAD_IN = re.compile(r"^[ #!%/]*(?:(?:columns?|fields|variables)\s*[:=]\s*)?", re.IGNORECASE)


def find_headers(
    above: list[tuple[int, str]], separator: str, width: int, known: frozenset[str]
) -> list[Header] | None:
    """The nearest line above the rows that names the columns, with the row of units under it, if any."""
    below: list[str] = []
    nearest = None
    for _, line in reversed(above):
        if not re.search(r"[^\W\d_]|[%°]", line.lstrip("%")):
            continue  # a rule
        cells = _header_cells(_LEAD_IN.sub("", line), separator, width)
        headers = [Header.of(cell) for cell in cells]
        if any(header.words[:1] and header.words[0] in known for header in headers) and not _are_units(cells):
            if len(below) <= len(headers) and _are_units(below):
                headers[: len(below)] = map(in_unit_row, headers, below)
            return headers + [Header()] * (width - len(headers))
        if not any(header.is_marked for header in headers) and not _are_units(cells):
            # Any few words could be a title: they may name columns, but a lone letter is no unit.
            headers = [
                Header(each.text, each.text) if len(each.unit.strip(".")) < 2 else each for each in headers
            ]
        if nearest is None and len(cells) >= width:
            nearest = headers
        elif nearest is not None and len(cells) >= width and _are_units(below):
            nearest = [*map(in_unit_row, headers, below), *headers[len(below) :]]
        below = cells
    return nearest


def _are_units(cells: list[str]) -> bool:
    """Whether a line is a row of units. Its first is the surest: a length, a time, or nothing."""
    bare = [cell.strip("()[] ") for cell in cells]
    return (
        bool(cells)
        and (bare[0] in ("", "-", "1") or (is_unit(bare[0]) and not _INITIAL.fullmatch(bare[0])))
        and (any(is_unit(cell) for cell in bare) or bare[0] == "-")
        and not any(cell in ("x", "z", "t", "T", "n") for cell in bare)
    )


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    """The cells of a line that could be a header, or none. A remark such as `d (m): 0.01` is not."""
    for each in dict.fromkeys((separator, ",", ";", "\t")):
        if each != " " and len(cells := split_cells(line, each)) >= (2 if each == separator else width):
            if each == "\t" and len(cells) > width == sum(map(bool, cells)):
                cells = [cell for cell in cells if cell]
            break
    else:
        cells = _spaced_cells(line, width)
        if len(cells) != width and not re.fullmatch(r"(?i)(?:[xz]|depth)\W*\w*\W*", line):
            return []
    is_remark = any(re.search("[:=]", re.sub(r"\(.*\)", "", cell)) for cell in cells) or (
        width == 2 and any(map(NUMBER.fullmatch, cells)) and "1" not in cells
    )
    return [] if is_remark or any(len(cell) > _LONGEST_HEADER for cell in cells) else cells


def _spaced_cells(line: str, width: int) -> list[str]:
    """Where only spaces part the columns, a unit belongs to the name before it."""
    if len(wide := re.split(r"\s{2,}", line.strip())) == width or '"' in line:
        return split_cells(line, " ") if '"' in line else wide
    words = re.findall(r"(?:[^\s(\[]|\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\])+", line[: _LONGEST_HEADER * width])
    if (len(words) == width and not any(word[0] in "([/" for word in words[1:])) or _are_units(words):
        return words
    cells: list[str] = []
    for word in words:
        follows_name = bool(cells) and cells[-1][-1] not in ")]" and is_unit(word) and word != "k"
        if cells and (word[0] in "([/" or cells[-1].endswith("/") or follows_name):
            cells[-1] += " " + word
        else:
            cells.append(word)
    # What is left over are the words of longer names, each of which ends at its unit: heat source (W/m3).
    while len(cells) > width > 0 and any(Header.of(cell).unit for cell in cells):
        bare = [at for at, cell in enumerate(cells[:-1]) if not Header.of(cell).unit]
        at = bare[-1] if bare else len(cells) - 2
        cells[at : at + 2] = [" ".join(cells[at : at + 2])]
    return cells
