"""The cells of one line of a table."""

import csv
import re

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_LONGEST_LINE = 20_000


def split_cells(line: str, separator: str) -> list[str]:
    """Without the empty ones at the end."""
    line = line[:_LONGEST_LINE]
    if separator == " ":
        line = " ".join(line.split())
    parts = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        if '"' in line
        else line.split(separator)
    )
    cells = [part.strip().strip("'") for part in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells
