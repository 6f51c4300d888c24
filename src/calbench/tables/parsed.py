"""A table's cells, column by column, with all that was found out on the way to them."""

from collections.abc import Collection
from dataclasses import dataclass, field

from calbench.tables.grid import Row
from calbench.tables.headers import Header

EMPTY, RULED = "empty", "a ruled line"
SUMMARY_ROW = "a mean, a total or a closing remark"


@dataclass
class Layout:
    """`lines` has the file's number of each row. The rows in `skipped` are not among them."""

    headers: list[Header]
    cells: list[Row]
    lines: list[int]
    skipped: dict[str, list[int]] = field(default_factory=dict)  # by the reason
    notes: list[str] = field(default_factory=list)
    doubts: dict[int, str] = field(default_factory=dict)  # Why a row may be no reading.
    zone: str = ""  # As a setting above the table states it.
    decimal: str | None = None  # As the file's format states it.

    def skip(self, reason: str, indices: Collection[int]) -> None:
        """Note that these rows are left out. `keep_only` takes them out."""
        self.skipped.setdefault(reason, []).extend(self.lines[index] for index in indices)

    def keep_only(self, kept: list[int]) -> None:
        self.cells = [tuple([cells[index] for index in kept]) for cells in self.cells]
        self.lines = [self.lines[index] for index in kept]
