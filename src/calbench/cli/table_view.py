"""What `calbench table` prints."""

from __future__ import annotations

from typing import TYPE_CHECKING

from calbench.cli.common import print_table, printable
from calbench.tables import format_quantity, unit_symbol
from calbench.tables.notes import counted

if TYPE_CHECKING:
    from calbench.types import TableOverview

_WIDEST_CELL = 28


def show_overview(found: TableOverview) -> None:
    print(printable(f"{found.table}: {found.rows} rows of {len(found.columns)} columns.\n"))
    columns = [
        [
            *(str(each.position), each.name, each.kind, unit_symbol(each.written_unit)),
            format_quantity(each.first, each.unit)
            if isinstance(each.first, float)
            else each.first or "",
            str(each.gaps or ""),
        ]
        for each in found.columns
    ]
    print_table(["No.", "Column", "Holds", "Unit", "First value, as read", "Gaps"], columns)
    if found.first_rows:
        print()
        rows = [[str(row), *map(_short, cells)] for row, cells in found.first_rows.items()]
        print_table(["Row", *(_short(each.name) for each in found.columns)], rows)
    if more := found.rows - len(found.first_rows):
        print(f"and {more} more")
    doubts = [
        f"Row {row} may not be a reading, as {why}. Add --exclude {row} or --include {row}."
        for row, why in found.doubts.items()
    ]
    problems = [
        each.problem[0].upper() + each.problem[1:] for each in found.columns if each.problem
    ]
    for title, lines in (
        ("Skipped", [f"{counted(each.rows)}: {each.reason}" for each in found.skipped]),
        ("Notes", found.notes),
        ("Warnings", [*doubts, *problems, *found.warnings]),
    ):
        if lines:
            print(printable("\n  ".join([f"\n{title}", *lines])))


def _short(cell: str) -> str:
    return cell if len(cell) <= _WIDEST_CELL else f"{cell[: _WIDEST_CELL - 1]}…"
