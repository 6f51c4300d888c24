"""A column of cells as numbers: its decimal mark, its units and its overload markers."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from calbench.tables.cells import OVERLOAD, is_gap, is_number, is_overload, known_unit
from calbench.tables.errors import CellError, QuantityError, quoted
from calbench.tables.grid import Stored
from calbench.tables.numerals import PLAIN, Numeral
from calbench.tables.quantities import described
from calbench.tables.units import Unit, parse_unit

# SCPI meters send 9.9e37 for an overload and 9.91e37 for no reading; a 3458A sends 1e38.
_OVERLOADED = 9e37
_PLAIN_COLUMN = re.compile(r"[-+0-9.,eE\n]+")
_OVERLOAD_LINE = re.compile(rf"^{OVERLOAD.pattern}$", re.IGNORECASE | re.MULTILINE)
_LONG_EXPONENT = re.compile(r"[eE][-+]?[0-9]{3}")
_GROUPING = re.compile(r"[0-9][.,][0-9]{3}[.,][0-9]")
_EXACT = Context(prec=500)


@dataclass(frozen=True)
class Marks:
    """The decimal mark that the user stated, and those that the file's numbers show."""

    stated: str | None
    shown: frozenset[str]


class Cell(NamedTuple):
    """A value in its coherent SI unit, that unit, and the unit as the file spells it."""

    value: float
    unit: str
    spelled: str


def shown_marks(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks that some cell shows beyond doubt."""
    found = set()
    for cell in cells:
        if not isinstance(cell, Stored) and is_number(cell) and not is_overload(cell):
            found.add(Numeral(cell).mark or "")
    return frozenset(found - {""})


def read_numbers(
    cells: Sequence[str], unit: str, beside: Sequence[str] | None, marks: Marks
) -> tuple[list[float], str]:
    """Values in the coherent SI unit, NaN for an overload, and that unit's canonical name.

    A unit in the cell comes before one `beside` it, and that before the header's `unit`.
    """
    default = parse_unit(unit)
    if beside is None:
        text, own = _without_unit(cells, default)
        if (quick := _plain_numbers(text, len(cells), own.scale, marks)) is not None:
            return quick, own.name
    reader = _CellReader(cells, marks)
    values = []
    first: dict[Unit, int] = {}
    for index, cell in enumerate(cells):
        try:
            value, found = reader.read(cell, (beside[index] if beside else "") or unit)
        except QuantityError as error:
            raise CellError(index, error.finding, **error.apart) from None
        values.append(value)
        if found is not None:
            first.setdefault(found, index)
    return values, _common_unit(cells, first, default)


def read_cells(cells: Sequence[str], units: Sequence[str], marks: Marks) -> list[Cell | None]:
    """A column whose rows may differ in unit. `units` serve cells without one. None is empty."""
    reader, found = _CellReader(cells, marks), list[Cell | None]()
    for index, (cell, beside) in enumerate(zip(cells, units, strict=True)):
        try:
            value, unit = reader.read(cell, beside) if cell else (math.nan, None)
        except QuantityError as error:
            raise CellError(index, error.finding, **error.apart) from None
        spelled = (Numeral(cell).rest or beside) if unit else ""
        found.append(Cell(value, unit.name if unit else "", spelled) if cell else None)
    return found


def _without_unit(cells: Sequence[str], default: Unit) -> tuple[str, Unit]:
    """The cells as lines, with overloads as numbers, and less a unit that all of them end in."""
    text = "\n".join(cells)
    if _PLAIN_COLUMN.fullmatch(text):
        return text, default
    text, overloads = _OVERLOAD_LINE.subn("1e38", text.translate(PLAIN))
    ending = re.search(r"(?m)[0-9]( ?[^-+0-9.,eE\n][^0-9\n]*)$", text[:1000])
    if ending and (own := known_unit(ending[1])) and default.name in ("", own.name):
        bare, count = re.subn(rf"(?m){re.escape(ending[1])}$", "", text)
        if count + overloads == len(cells):
            return bare, own
    return text, default


def _plain_numbers(text: str, count: int, scale: Fraction, marks: Marks) -> list[float] | None:
    """The usual column in bulk: bare numbers with one mark. None sends it cell by cell."""
    comma = "," in text
    mark, other = ",." if comma else ".,"
    if not _PLAIN_COLUMN.fullmatch(text) or other in text or _LONG_EXPONENT.search(text):
        return None
    evident = marks.shown == {mark} or not (comma or marks.shown)
    if mark in text and not (marks.stated == mark if marks.stated else evident):
        return None
    plain = text.replace(",", ".").split("\n")
    try:
        values = list(map(float, plain))
    except ValueError:
        return None
    if len(values) != count or max(map(len, plain)) > 100:
        return None
    if scale == 1 and max(values) < _OVERLOADED > -min(values):
        return values
    if scale == 1:
        return [value if abs(value) < _OVERLOADED else math.nan for value in values]
    factor = _EXACT.divide(scale.numerator, scale.denominator)
    return [
        float(_EXACT.multiply(Decimal(cell), factor)) if abs(value) < _OVERLOADED else math.nan
        for cell, value in zip(plain, values, strict=True)
    ]


class _CellReader:
    def __init__(self, cells: Sequence[str], marks: Marks) -> None:
        self._cells = cells
        self._marks = marks
        self._settled: dict[str, str] = {}

    def read(self, cell: str, unit_text: str) -> tuple[float, Unit | None]:
        if not cell:
            raise QuantityError("the cell is empty. Fill it in, or delete the row.", code="gap")
        if is_gap(cell):
            raise QuantityError(f"{quoted(cell)} is not a number.", code="gap")
        if is_overload(cell):
            return math.nan, None
        numeral = Numeral(cell)
        try:
            unit = parse_unit(numeral.rest or unit_text)
        except QuantityError:
            if not numeral.rest:
                raise
            raise QuantityError(f"{quoted(cell)} is not a number.") from None
        value = numeral.value(self._mark(numeral), unit.scale)
        return (math.nan, None) if abs(value) >= _OVERLOADED * float(unit.scale) else (value, unit)

    def _mark(self, numeral: Numeral) -> str:
        if isinstance(numeral.text, Stored):
            return "."
        stated, shown = self._marks.stated, numeral.mark
        if stated and shown and stated != shown:
            raise QuantityError(f'{quoted(numeral.text)} does not have "{stated}" as decimal mark.')
        if stated or not numeral.ambiguous:
            return stated or shown or "."
        own = numeral.digits[-4]
        if own not in self._settled:
            self._settled[own] = self._settle(own, numeral)
        return self._settled[own]

    def _settle(self, own: str, numeral: Numeral) -> str:
        """The decimal mark for cells like 1,234, whose `own` mark might group thousands."""
        shown = shown_marks(self._cells) or self._marks.shown
        if shown == {own} or (own == "." and not shown):
            return own
        # A thousandfold error is at stake, so the column itself must show grouped digits.
        if len(shown) == 1 and any(map(_GROUPING.search, self._cells)):
            return min(shown)
        raise QuantityError(
            f"{quoted(numeral.text)} could be {numeral.digits.replace(own, '.')} or "
            f"{numeral.digits.replace(own, '')}.",
            advice='Give decimal="," or decimal=".".',
            code="decimal-mark",
        )


def _common_unit(cells: Sequence[str], first: dict[Unit, int], default: Unit) -> str:
    name = default.name or next((unit.name for unit in first if unit.name), "")
    for unit, index in first.items():
        if unit.name and unit.name != name:
            raise CellError(
                index,
                f"{quoted(cells[index])} is {described(unit.name)}, "
                f"but the column is {described(name)}.",
            )
        if not unit.name and any(other.scale != 1 for other in first):
            raise CellError(
                index, f"{quoted(cells[index])} has no unit, although other rows have one. Add it."
            )
    return name
