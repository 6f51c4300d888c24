"""A table that has been read: its columns by name, as numbers, texts or times."""

from __future__ import annotations

import copy
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from calbench.tables.cells import is_number, known_unit
from calbench.tables.columns import Cell, Marks, read_cells, read_numbers, shown_marks
from calbench.tables.encodings import SHARED_SIGNS
from calbench.tables.errors import CellError, TableError, quoted
from calbench.tables.grid import Stored
from calbench.tables.headers import bare_unit, key, looks_like_unit, read_header
from calbench.tables.layout import Layout
from calbench.tables.quantities import described
from calbench.tables.times import is_time, read_times
from calbench.tables.unit_columns import find_unit_columns
from calbench.tables.units import parse_unit

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_SAMPLE = 100  # Rows that show a column's kind and the file's decimal mark.
_FROM_CODE_PAGE = re.compile(rf"[^\x00-\x7f{SHARED_SIGNS}]")


def _meant_as_number(cell: str) -> bool:
    return is_number(cell.strip(" ()").removesuffix("-"))  # Accountants' minus signs are refused.


class Table:
    """The result of `read_table`. Name a column in any case and spacing, or by its position.

    `rows` holds the file's own number of each data row, and `notes` says what was skipped or
    assumed. A cell is judged only when its column is asked for.
    """

    def __init__(
        self, name: str, layout: Layout, *, decimal: str | None, dates: str | None, guessed: bool
    ) -> None:
        self.name = name
        self.rows = tuple(layout.lines)
        self._headers = layout.headers
        self._cells = layout.cells
        self._dates = dates
        self._guessed = guessed
        self._unit_above = layout.unit_above
        sample = (cell.strip() for cells in layout.cells for cell in cells[:_SAMPLE])
        self._marks = Marks(decimal, shown_marks(sample))
        self._unit_columns, self._general_units = find_unit_columns(layout)
        self._read: dict[tuple[int, int | None], tuple[NDArray[np.float64], str]] = {}
        self.notes = (*layout.notes, *self._unit_notes())

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self)} rows of {', '.join(self.columns)}>"

    @property
    def columns(self) -> tuple[str, ...]:
        """The headers without their units. A column that has none is named by its position."""
        return tuple(header.name for header in self._headers)

    def has(self, column: str) -> bool:
        """Whether some column has this name."""
        return bool(self._matches(column))

    def heading(self, column: str) -> str:
        """The table's own spelling of a column's name."""
        return self.columns[self._place(column)]

    def kind(self, column: str) -> str:
        """What most of the column's first cells are: "number", "time" or "text"."""
        cells = [cell for cell in self._cells[self._place(column)][:_SAMPLE] if cell.strip()]
        for kind, test in (("number", _meant_as_number), ("time", is_time)):
            if cells and 2 * sum(map(test, cells)) >= len(cells):
                return kind
        return "text"

    def renamed(self, mapping: Mapping[str, str | int]) -> Table:
        """The table with each NAME given to the column at HEADER, a name or a position from 1."""
        places = {name: self._place(str(header)) for name, header in mapping.items()}
        table = copy.copy(self)
        table._headers, table._read = list(self._headers), {}
        for name in places:  # A column that had the name gives it up.
            for place in self._matches(name):
                if key(self.columns[place]) != key(name) or name != self.columns[place].swapcase():
                    position = str(place + 1)
                    table._headers[place] = replace(self._headers[place], name=position, text="")
        for name, place in places.items():
            if list(places.values()).count(place) > 1:
                raise TableError(f"{self.name}: column {self.columns[place]} is given two names.")
            header = self._headers[place]
            stated = read_header(name)  # "U_N [mV]" supplies a unit that the file lacks.
            if name.endswith("]") and stated.unit and not header.unit:
                table._headers[place] = stated
            else:
                table._headers[place] = replace(header, name=name, text=name)
        return table

    def without(self, rows: Iterable[int]) -> Table:
        """The table less the given rows, by the file's own numbers."""
        dropped = set(rows)
        if absent := dropped.difference(self.rows):
            raise TableError(f"{self.name}: row {min(absent)} is not a row of data.")
        kept = [index for index, row in enumerate(self.rows) if row not in dropped]
        if not kept:
            raise TableError(f"{self.name}: no rows are left.")
        table = copy.copy(self)
        if dropped:
            table.rows = tuple([self.rows[index] for index in kept])
            table._cells = [tuple([cells[index] for index in kept]) for cells in self._cells]
            table._read = {}
        return table

    def numbers(self, column: str, unit: str | None = None) -> NDArray[np.float64]:
        """The column in the coherent SI unit, which must be `unit` if that is given.

        An overload marker gives NaN, and nothing else does.
        """
        place = self._place(column)
        if unit or looks_like_unit(self._headers[place].unknown):
            self._require_known_unit(place)
        values, found = self._numbers(place, self._units_of(place, unit))
        if (above := self._unit_above) and not found and (not unit or parse_unit(above).fits(unit)):
            name = self.columns[place]
            raise TableError(
                f"{self.name}, column {name}: it has no unit, but a row above the table says "
                f"{above}.",
                advice=f'Put the unit in the header, or rename the column "{name} [{above}]".',
                code="unit-above",
                column=name,
                unit=above,
            )
        if unit is not None and not parse_unit(found).fits(unit):
            raise TableError(
                f"{self.name}, column {self.columns[place]}: it is {described(found)}, "
                f"but must be {described(unit)}."
            )
        return values.copy()

    def quantities(
        self, column: str, units: Collection[str], empty: Collection[str] = ()
    ) -> list[Cell | None]:
        """A column whose rows may be in different `units`. None for a cell that is `empty`."""
        place = self._place(column)
        self._require_known_unit(place)
        cells = ["" if c.strip().lower() in empty else c for c in self._cells[place]]
        cells = [c if isinstance(c, Stored) else c.strip() for c in cells]
        own = self._headers[place].unit
        spelled = [own] * len(cells)
        if place in self._unit_columns:
            spelled = [bare_unit(c) or own for c in self._cells[self._unit_columns[place]]]
        elif self._general_units is not None and not own:
            general = [bare_unit(cell) for cell in self._cells[self._general_units]]
            spelled = [c if (u := known_unit(c)) and u.name in units else "" for c in general]
        with self._located(place):
            found = read_cells(cells, spelled, self._marks)
            for index, cell in enumerate(found):
                if cell and cell.unit and cell.unit not in units:
                    raise CellError(index, f"it cannot be {described(cell.unit)}.")
        return found

    def unit(self, column: str) -> str:
        """The canonical unit of `numbers(column)`; empty if the file gives none."""
        place = self._place(column)
        return self._numbers(place, self._units_of(place, None))[1]

    def texts(self, column: str) -> list[str]:
        """The cells as they stand, without the spaces round them."""
        place = self._place(column)
        cells = [str(cell).strip() for cell in self._cells[place]]
        with self._located(place):
            for index, cell in enumerate(cells if self._guessed else ()):
                if _FROM_CODE_PAGE.search(cell):
                    raise CellError(
                        index,
                        f"the letters of {quoted(cell)} depend on the file's code page.",
                        advice='Save it as UTF-8, or give one, as in encoding="cp1250".',
                        code="code-page",
                    )
        return cells

    def times(self, column: str) -> NDArray[np.datetime64]:
        """The column's dates and times, as written, or in UTC where they carry an offset."""
        import numpy as np

        place = self._place(column)
        with self._located(place):
            found = read_times([cell.strip() for cell in self._cells[place]], self._dates)
        return np.array([time.isoformat() for time in found], dtype="datetime64[us]")

    def _require_known_unit(self, place: int) -> None:
        if unknown := self._headers[place].unknown:
            raise TableError(
                f"{self.name}, column {self.columns[place]}: {quoted(unknown)} is not a known "
                "unit. Write one such as mV, kohm or ppm, in that letter case.",
                advice="Or name the file's code page, with encoding=." * self._guessed,
                code="unknown-unit",
            )

    def _numbers(self, place: int, beside: int | None) -> tuple[NDArray[np.float64], str]:
        import numpy as np

        if (place, beside) not in self._read:
            cells = [c if isinstance(c, Stored) else c.strip() for c in self._cells[place]]
            unit, units = self._headers[place].unit, None
            if beside is not None:
                spellings = {cell: bare_unit(cell) for cell in set(self._cells[beside])}
                units = [spellings[cell] for cell in self._cells[beside]]
                if not unit and len(spellings) == 1 and known_unit(units[0]):
                    unit, units = units[0], None
            with self._located(place):
                values, found = read_numbers(cells, unit, units, self._marks)
            self._read[place, beside] = np.array(values, dtype=float), found
        return self._read[place, beside]

    def _units_of(self, place: int, wanted: str | None) -> int | None:
        """The column that holds this one's units: its own, or a general one that fits."""
        general = self._general_units
        if place in self._unit_columns or general is None or self._headers[place].unit:
            return self._unit_columns.get(place)
        found = known_unit(bare_unit(self._cells[general][0]))
        return general if wanted and found and found.name != "1" and found.fits(wanted) else None

    def _unit_notes(self) -> Iterator[str]:
        general = self._general_units
        served = [self.columns[i] for i, j in sorted(self._unit_columns.items()) if j == general]
        if general is not None and served and len(self.columns) > 2:
            yield f"Column {self.columns[general]} gives the unit of {', '.join(served)}."
        for header, cells in zip(self._headers, self._cells, strict=True):
            if header.unknown and not looks_like_unit(header.unknown) and is_number(cells[0]):
                yield f"Column {header.name} is not converted: {quoted(header.unknown)} is unknown."

    def _matches(self, column: str) -> list[int]:
        """The closest matches, so that u and U can stand in one table."""
        for same in (str.strip, key):
            for spellings in ([header.text for header in self._headers], self.columns):
                wanted = same(column)
                if found := [
                    i for i, text in enumerate(spellings) if text and same(text) == wanted
                ]:
                    return found
        return []

    def _place(self, column: str) -> int:
        found = self._matches(column)
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(str(place + 1) for place in found)
            raise TableError(
                f"{self.name}: columns {places} are each called {quoted(column)}.",
                advice=f"Choose one by its position, such as {found[0] + 1}.",
                code="twin-columns",
                column=column,
                place=found[0] + 1,
            )
        if re.fullmatch(r"[0-9]{1,4}", column) and 1 <= int(column) <= len(self._headers):
            return int(column) - 1
        names = ", ".join(quoted(name) for name in self.columns[:40])
        raise TableError(
            f"{self.name} has no column {quoted(column)}. Its columns are {names}.",
            advice="Rename the one that is meant.",
            code="no-such-column",
        )

    @contextmanager
    def _located(self, place: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            where = f"{self.name}, row {self.rows[error.index]}, column {self.columns[place]}"
            raise TableError(f"{where}: {error.finding}", **error.apart) from None
