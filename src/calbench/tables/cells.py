"""What a single cell looks like, for finding a table's shape."""

import re
from functools import lru_cache

from calbench.tables.errors import QuantityError
from calbench.tables.grid import Row
from calbench.tables.numerals import PLAIN, Numeral
from calbench.tables.times import is_time
from calbench.tables.units import Unit, parse_unit

OVERLOAD = re.compile(
    r"[-+]?(?:O\.?L\.?|0\.L|OVLD|OVL|OVER ?(?:LOAD|FLOW|RANGE))(?: [^\s0-9]{1,5})?", re.IGNORECASE
)
_MISSING = re.compile(
    r"(?i)[-+]?(?:nan|inf|infinity)|n/?a|null|none|-{1,4}|—|\?|#N/A|#[A-Z/0]+[!?]"
)
_GAP = re.compile(r"(?i)|[-+]?nan|#?n/?a|null|none|[-–—−]{1,4}")
RULE = re.compile(r"[-=_*+|: ]*[-=_*]{3}[-=_*+|: ]*")
_WIRES = re.compile(r"(?i)W ?.?(?:ohms?|Ω)")  # "4W Ohm" is a unit.
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?[0-9]")


def known_unit(text: str) -> Unit | None:
    """The unit that a text names, if it names one."""
    try:
        return parse_unit(text) if text.strip() else None
    except QuantityError:
        return None


def is_overload(cell: str) -> bool:
    """Whether the cell is a meter's word for an overload."""
    return OVERLOAD.fullmatch(cell.translate(PLAIN).strip()) is not None


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or holds a logger's mark for no reading."""
    return _GAP.fullmatch(cell.strip()) is not None


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit, or an overload marker."""
    try:
        numeral = Numeral(cell)
        numeral.value(numeral.mark or ".", parse_unit(numeral.rest).scale)
    except QuantityError:
        return is_overload(cell)
    return not numeral.digits.endswith(",") and not _WIRES.fullmatch(numeral.rest)


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a time."""
    return is_number(cell) or is_time(cell)


def is_data(cell: str) -> bool:
    """Whether the cell is a value, or stands where one was meant: "3.30l2", "n/a"."""
    plain = cell.translate(PLAIN).strip()
    if _NUMBER_LIKE.match(plain):  # But "1st meter" and "3458A left" are names.
        return is_value(plain) or not re.search(r"[^\W\d]{3}", plain)
    return _MISSING.fullmatch(plain) is not None or is_value(plain)


def is_comment(row: Row) -> bool:
    """Whether the row is a comment. A spreadsheet's #N/A and a label such as #3 are not."""
    first = row[0].strip() if row else ""
    if not first.startswith(("#", "//")) or _MISSING.fullmatch(first):
        return False
    return not (first[1:].isdigit() and len(row) > 1)


def trimmed(row: Row) -> Row:
    """The row without spaces round its cells and without empty cells at its end."""
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)
