"""A file as rows of text, before any of them has a meaning, and how large it may be."""

from dataclasses import dataclass, field

from calbench.tables.errors import TableError

MAX_BYTES = 250_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000

Row = tuple[str, ...]


class Stored(str):
    """A spreadsheet's own number, whose point is a decimal point in every locale."""

    __slots__ = ()


@dataclass(frozen=True)
class SheetMarks:
    """What a workbook shows besides its values. By row number, the columns from 0."""

    hidden: set[int] = field(default_factory=set)
    struck: dict[int, set[int]] = field(default_factory=dict)
    formulas: dict[int, set[int]] = field(default_factory=dict)
    summaries: dict[int, set[int]] = field(default_factory=dict)  # Formulas over other rows.


@dataclass(frozen=True)
class Grid:
    """Rows of cells, with the file's own number for each row."""

    rows: list[Row]
    lines: list[int]
    separator: str = ""  # " " for any white space; empty in a workbook or a single column.
    notes: list[str] = field(default_factory=list)
    marks: SheetMarks = field(default_factory=SheetMarks)


def check_size(*, size: int = 0, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a table that is beyond the stated limits."""
    for found, limit, what in (
        (size, MAX_BYTES, "bytes"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if found > limit:
            raise TableError(f"a table may have at most {limit:,} {what}. Split the file.")
