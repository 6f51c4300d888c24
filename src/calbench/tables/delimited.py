"""A text file as rows of cells."""

import csv
import re

from calbench.tables.errors import TableError, quoted
from calbench.tables.grid import MAX_COLUMNS, Grid, check_size
from calbench.tables.separators import find_separator, split_lines

_LONGEST_LINE = 100 * MAX_COLUMNS


def split_text(text: str, decimal: str | None, stated: str | None = None) -> Grid:
    """Cut a text into rows and cells. A format that has `stated` its separator quotes nothing."""
    check_size(rows=text.count("\n") - 1)
    lines = text.rstrip("\x1a").removesuffix("\n").split("\n")  # DOS loggers end with Ctrl-Z.
    if max(map(len, lines)) > _LONGEST_LINE:
        raise TableError(f"a line may have at most {_LONGEST_LINE:,} characters. Is this a table?")
    declared = re.fullmatch(r'(?i)"?sep=([^\w"])"?\W*', lines[0])
    separator = declared[1] if declared else stated or find_separator(lines, decimal)
    if separator.strip(" "):
        check_size(cells=text.count(separator) + len(lines))
    elif separator:
        check_size(cells=sum(len(line.split()) for line in lines))
    first = 2 if declared else 1
    lines = lines[first - 1 :]
    if stated and '"' in text:
        lines = [line.replace('"', "") for line in lines]
    elif '"' in text and separator.strip(" "):
        return _quoted_rows(lines, separator, first)
    numbers = list(range(first, first + len(lines)))
    return Grid(list(split_lines(lines, separator)), numbers, separator[:1])


def _quoted_rows(lines: list[str], separator: str, first: int) -> Grid:
    grid = Grid([], [], separator)
    ended = (line.rstrip(" ") + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    start = first
    try:
        for cells in reader:
            grid.rows.append(tuple(cells))
            grid.lines.append(start)
            following = first + reader.line_num
            if following > start + 1 and len(grid.notes) < 5:
                grid.notes.append(
                    f"Lines {start} to {following - 1} are one row, joined by quotes."
                )
            start = following
    except csv.Error:
        raise TableError(
            f"row {start} has a quotation mark that does not close at the end of a cell: "
            f"{quoted(lines[start - first])}."
        ) from None
    return grid
