"""A table that has been read: its columns by name, as numbers, texts or times."""

from __future__ import annotations

import copy
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from calbench.tables import naming
from calbench.tables.cells import is_gap, is_number, is_overload, known_unit
from calbench.tables.clocks import Clock, Stamp, find_stamps, read_clock
from calbench.tables.column_roles import find_roles, first_cells
from calbench.tables.columns import Cell, Marks, read_cells, read_numbers, shown_marks
from calbench.tables.encodings import SHARED_SIGNS
from calbench.tables.errors import CellError, TableError, quoted
from calbench.tables.grid import Row, Stored
from calbench.tables.headers import Header, bare_unit, looks_like_unit
from calbench.tables.notes import Skipped
from calbench.tables.numerals import Numeral
from calbench.tables.parsed import Layout
from calbench.tables.quantities import described
from calbench.tables.spans import Rows, row_numbers
from calbench.tables.times import is_time
from calbench.tables.unit_columns import find_unit_columns
from calbench.tables.units import parse_unit

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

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
        self.dates = dates
        self._guessed = guessed
        self._zone = layout.zone
        self._doubts = layout.doubts
        self._stamps = find_stamps(layout.headers, layout.cells)
        sample = (cell.strip() for cells in layout.cells for cell in first_cells(cells))
        self._marks = Marks(decimal, shown_marks(sample))
        self._unit_columns, self._general_units = find_unit_columns(layout)
        self._read: dict[tuple[int, int | None], tuple[NDArray[np.float64], str]] = {}
        self.skipped = tuple(
            Skipped(why, tuple(sorted(n))) for why, n in layout.skipped.items() if n
        )
        self.notes: tuple[str, ...] = (*map(str, self.skipped), *layout.notes, *self._unit_notes())
        self.asked: dict[str, None] = {}  # The names by which it, or a part of it, gave numbers.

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
        place = self._place(column)
        if any(place in (stamp.date, stamp.clock) for stamp in self._stamps):
            return "time"
        cells = first_cells(self._cells[place])
        for kind, test in (("number", _meant_as_number), ("time", is_time)):
            if cells and 2 * sum(map(test, cells)) >= len(cells):
                return kind
        return "text"

    def renamed(self, mapping: Mapping[str, str | int]) -> Table:
        """The table with each NAME given to the column at HEADER, a name or a position from 1."""
        places = {name: self._place(str(header)) for name, header in mapping.items()}
        table = copy.copy(self)
        table._headers, notes = naming.renamed(self._headers, places, self.name)
        table._read = {}
        return table.noting(*notes)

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

    def skipping(self, rows: Sequence[int], reason: str, *, noted: bool = True) -> Table:
        """The same, with the reason on record."""
        if not rows:
            return self
        table = self.without(rows)
        table.skipped = (*self.skipped, Skipped(reason, tuple(rows)))
        return table.noting(table.skipped[-1].as_left_out()) if noted else table

    def noting(self, *notes: str) -> Table:
        table = copy.copy(self)
        table.notes = (*self.notes, *notes)
        return table

    def gaps(self, column: str) -> list[int]:
        """The rows in which the column is empty, or has a mark such as NaN or a dash."""
        cells = self._cells[self._place(column)]
        marks = {cell for cell in cells if not cell[-1:].isdigit()}
        if not (marks := set(filter(is_gap, marks))):
            return []
        return [row for row, cell in zip(self.rows, cells, strict=True) if cell in marks]

    def filled(self, *columns: str) -> Table:
        """The table less the rows in which any of these columns has a gap. Pairs stay pairs."""
        gaps = {self.heading(column): self.gaps(column) for column in columns}
        rows = sorted(set().union(*gaps.values()))
        if len(rows) == len(self.rows):
            raise TableError(f"{self.name}: no row has a value in {' and in '.join(gaps)}.")
        return self.skipping(rows, f"no value in {' or '.join(n for n in gaps if gaps[n])}")

    def with_readings(self) -> Table:
        """The table less the rows that have no reading at all, such as a logger's events."""
        empty = [set(self.gaps(column)) for column in self.measured] or [set()]
        return self.skipping(sorted(set.intersection(*empty)), "no reading")

    def numbers(self, column: str, unit: str | None = None) -> NDArray[np.float64]:
        """The column in the coherent SI unit, which must be `unit` if that is given.

        An overload marker gives NaN, and nothing else does.
        """
        place = self._place(column)
        if unit or looks_like_unit(self._headers[place].unknown):
            self._require_known_unit(place)
        self.asked[column] = None
        values, found = self._numbers(place, self._units_of(place, unit))
        above = self._headers[place].above
        if above and not found and (not unit or not (own := known_unit(above)) or own.fits(unit)):
            name = self.columns[place]
            raise TableError(
                f"{self.name}, column {name}: it has no unit, but another row of the file says "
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
        self._require_no_doubt(place)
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
        if (beside := self._units_of(place, None)) is not None:
            spelled = [bare_unit(c) or own for c in self._cells[beside]]
        elif self._general_units is not None and not own and not self._headers[place].given:
            general = [bare_unit(cell) for cell in self._cells[self._general_units]]
            spelled = [c if (u := known_unit(c)) and u.name in units else "" for c in general]
        with self._located(place):
            found = read_cells(cells, spelled, self._marks)
            for index, cell in enumerate(found):
                if cell and cell.unit and cell.unit not in units:
                    raise CellError(index, f"it cannot be {described(cell.unit)}.")
        self._require_no_doubt(place)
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
        """The column's dates and times: as written, or in UTC where each carries an offset.

        A date, a time of day and a fraction of a second in separate columns are one time.
        """
        return self.clock(column).times

    def clock(self, column: str) -> Clock:
        place = self._place(column)
        stamp = next((stamp for stamp in self._stamps if place in stamp.places), Stamp(place))
        with self._located(place):
            return read_clock(stamp, self._headers, self._cells, self.dates, self._zone)

    @property
    def time_columns(self) -> list[tuple[str, ...]]:
        """For each time that a row has, the columns that give it. The most complete is first."""
        return [tuple(map(self.address, stamp.places)) for stamp in self._stamps]

    @property
    def measured(self) -> list[str]:
        """The columns of numbers, less those that tell the time or count the rows."""
        roles = find_roles(Layout(self._headers, self._cells, []))
        return list(map(self.address, roles.measured))

    @property
    def doubts(self) -> dict[int, str]:
        """Rows that may be no readings, and why. No numbers are given while the table has any."""
        present = set(self.rows) if self._doubts else ()
        return {row: why for row, why in self._doubts.items() if row in present}

    def address(self, place: int) -> str:
        """What to call the column at this index: its name, or its position if it has a twin."""
        name = self.columns[place]
        return name if self._matches(name) == [place] else str(place + 1)

    def address_of(self, column: str) -> str:
        return self.address(self._place(column))

    def is_time(self, column: str) -> bool:
        """Whether it tells the time, even as a number such as Unix seconds."""
        return any(self._place(column) == stamp.places[0] for stamp in self._stamps)

    def scaled_unit(self, column: str) -> str:
        """A unit such as mV in which some of the column is written; empty if none is."""
        own = (
            Numeral(c).rest
            for c in first_cells(self.cells(column))
            if is_number(c) and not is_overload(c)
        )
        beside = map(bare_unit, dict.fromkeys(self.units_beside(column) or ()))
        spelled = (*own, *beside, self.header(column).unit)
        return next((text for text in spelled if (u := known_unit(text)) and u.scale != 1), "")

    def trusting(self, rows: Rows | None = None) -> Table:
        """With no doubt of these rows, or of any."""
        table = copy.copy(self)
        settled = self._doubts.keys() if rows is None else row_numbers(rows, self.rows[-1])
        table._doubts = {row: why for row, why in self._doubts.items() if row not in settled}
        return table

    def header(self, column: str) -> Header:
        return self._headers[self._place(column)]

    def cells(self, column: str) -> Row:
        """Unjudged and unstripped, for making another table of them."""
        return self._cells[self._place(column)]

    def units_beside(self, column: str) -> Row | None:
        """The cells of the column that gives this one its units, if one does."""
        beside = self._units_of(self._place(column), None)
        return None if beside is None else self._cells[beside]

    def rebuilt(self, headers: list[Header], cells: list[Row], rows: list[int]) -> Table:
        """A table of other cells that come from this one, and are read by the same rules."""
        layout = Layout(headers, cells, rows, doubts=self._doubts, zone=self._zone)
        options = {"decimal": self._marks.stated, "dates": self.dates}
        table = Table(self.name, layout, **options, guessed=self._guessed)
        table._marks, table.skipped, table.notes = self._marks, self.skipped, self.notes
        return table

    def dated(self, order: str | None) -> Table:
        """With the order of day and month settled, as a part of the table may not show it."""
        table = copy.copy(self)
        table.dates = order or self.dates
        return table

    def _require_no_doubt(self, place: int) -> None:
        for row, why in self.doubts.items():
            if not is_gap(self._cells[place][self.rows.index(row)]):
                raise TableError(
                    f"{self.name}, row {row}: this may not be a reading, as {why}.",
                    advice="Exclude the row, or include it if it is a reading.",
                    code="doubtful-row",
                    row=row,
                )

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
            cells: Sequence[str] = self._cells[place]
            if " " in (text := "".join(cells)) or not text.isprintable():
                cells = [c if isinstance(c, Stored) else c.strip() for c in cells]
            unit, units = self._headers[place].unit, None
            if beside is not None:
                spellings = {cell: bare_unit(cell) for cell in set(self._cells[beside])}
                units = [spellings[cell] for cell in self._cells[beside]]
                if (
                    len(spellings) == 1
                    and known_unit(units[0])
                    and (not unit or self._headers[place].stated_in)
                ):
                    unit, units = units[0], None
            with self._located(place):
                values, found = read_numbers(cells, unit, units, self._marks)
            self._read[place, beside] = np.array(values, dtype=float), found
        return self._read[place, beside]

    def _units_of(self, place: int, wanted: str | None) -> int | None:
        """The column that holds this one's units: its own, or a general one that fits."""
        general = self._general_units
        if self._headers[place].given:  # It cannot stand for units that change from row to row.
            own = self._unit_columns.get(place)
            found_in = (
                set() if own is None else {known_unit(bare_unit(c)) for c in set(self._cells[own])}
            )
            return own if len(found_in - {None}) > 1 else None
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
            if header.stated_in:
                yield f"Took the unit of {header.name}, {header.unit}, from row {header.stated_in}."
            if (
                header.unknown
                and not looks_like_unit(header.unknown)
                and any(map(is_number, first_cells(cells)[:1]))
            ):
                yield f"Column {header.name} is not converted: {quoted(header.unknown)} is unknown."

    def _matches(self, column: str) -> list[int]:
        return naming.matches(self._headers, column)

    def _place(self, column: str) -> int:
        return naming.place_of(self._headers, column, self.name)

    @contextmanager
    def _located(self, place: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            where = f"{self.name}, row {self.rows[error.index]}, column {self.columns[place]}"
            apart = error.apart
            apart |= {"column": self.address(place), "row": self.rows[error.index]}
            raise TableError(f"{where}: {error.finding}", **apart) from None
