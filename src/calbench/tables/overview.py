"""How a table was read, for a person to check before any number is used."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from calbench.tables.errors import TableError
from calbench.tables.notes import Caution, Skipped
from calbench.tables.selection import zone_of
from calbench.tables.table import Table


@dataclass(frozen=True)
class ColumnOverview:
    position: int
    name: str
    kind: str  # "number", "time" or "text"
    written_unit: str
    unit: str  # the coherent one, to which its numbers are converted
    gaps: int
    first: float | str | None  # The first value as it is understood: in `unit`, or a whole time.
    problem: str  # Why the column cannot be used as it stands.


@dataclass(frozen=True)
class TableOverview:
    table: str
    rows: int
    columns: tuple[ColumnOverview, ...]
    first_rows: dict[int, tuple[str, ...]]  # by the file's own numbers
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...]  # besides those on the skipped rows
    warnings: tuple[str, ...]
    doubts: dict[int, str]  # Rows that stop the reading until they are excluded or included.

    def to_json(self) -> dict[str, Any]:
        return {
            "table": self.table,
            "rows": self.rows,
            "columns": [asdict(column) for column in self.columns],
            "first_rows": [{"row": n, "cells": list(row)} for n, row in self.first_rows.items()],
            "skipped": [{"reason": s.reason, "rows": list(s.rows)} for s in self.skipped],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "doubts": [{"row": row, "reason": why} for row, why in self.doubts.items()],
        }


def overview(table: Table, shown: int = 10) -> TableOverview:
    places = list(map(table.address, range(len(table.columns))))
    first = zip(*(table.cells(place)[:shown] for place in places), strict=True)
    told = {text for each in table.skipped for text in (str(each), each.as_left_out())}
    return TableOverview(
        table.name,
        len(table),
        tuple(_column(table.trusting(), n, place) for n, place in enumerate(places, 1)),
        {n: tuple(map(str.strip, row)) for n, row in zip(table.rows, first, strict=False)},
        table.skipped,
        tuple(note for note in table.notes if note not in told and not isinstance(note, Caution)),
        tuple(note for note in table.notes if isinstance(note, Caution)),
        table.doubts,
    )


def _column(table: Table, position: int, column: str) -> ColumnOverview:
    header, kind = table.header(column), table.kind(column)
    unit, problem = "", ""
    first: float | str | None = None
    try:
        if kind == "number":
            part = table.filled(column)
            value, unit = float(part.numbers(column)[0]), part.unit(column)
            first = "overload" if math.isnan(value) else value
        if kind == "time" or any(column == each[0] for each in table.time_columns):
            clock = table.filled(column).clock(column)
            moment = clock.times[0].item()
            shown = (
                moment
                if clock.dated and clock.timed
                else moment.date()
                if clock.dated
                else moment.time()
            )
            first = f"{shown}{zone_of(clock)}"
    except TableError as error:
        problem = error.finding.removeprefix(table.name).lstrip(",: ")
    written = header.unit or header.unknown or (table.scaled_unit(column) if unit else "") or unit
    gaps = len(table.gaps(column)) if kind != "text" else 0
    return ColumnOverview(position, header.name, kind, written, unit, gaps, first, problem)
