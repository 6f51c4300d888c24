"""Dates and times as loggers and people write them."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta

from calbench.tables.errors import CellError, QuantityError, quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = (
    r"(?P<year_first>\d{4}[-/.]\d\d?[-/.]\d\d?)"
    r"|(?P<year_last>\d\d?(?P<mark>[-/.])\d\d?(?P=mark)\d{4})"
    rf"|(?P<named>\d\d?[- ]{_NAME}[- ]\d{{4}}|{_NAME} \d\d?,? \d{{4}})"
)
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"(?:{_DATE})?(?:(?:^|[-T_]|,? +){_CLOCK})?", re.IGNORECASE | re.ASCII)
_NO_DATE = date(1970, 1, 1)


def is_time(cell: str) -> bool:
    """Whether the cell has the form of a date, a time of day, or both."""
    return bool(cell.strip()) and _STAMP.fullmatch(cell.strip()) is not None


def parse_time(text: str, dates: str | None = None) -> datetime:
    """One date or time, read as a table's cell would be."""
    try:
        return read_times([text.strip()], dates)[0]
    except CellError as error:
        raise QuantityError(error.finding, **error.apart) from None


def read_times(cells: Sequence[str], order: str | None) -> list[datetime]:
    """Times without a zone: as written, or in UTC where the cells give their offset.

    `order` is "dmy" or "mdy", for dates such as 01/02/2024. A time alone falls on 1970-01-01.
    """
    found: list[datetime] = []
    for index, cell in enumerate(cells):
        try:
            if cell[4:5] == cell[7:8] == "-" and cell[-1].isdigit() and cell[10:11] in " T":
                try:
                    found.append(datetime.fromisoformat(cell))
                    continue
                except ValueError:
                    pass
            match = _STAMP.fullmatch(cell)
            if not cell or match is None:
                raise ValueError(cell)
            if match["year_last"] and order is None:
                order = _order(cells)
            day = _date(match, order)
            if day is None:
                raise CellError(
                    index,
                    f"{quoted(cell)} could have the day or the month first.",
                    advice='Write dates as 2024-02-01, or give dates="dmy" or dates="mdy".',
                    code="date-order",
                )
            found.append(datetime.combine(day, _clock(match)))
        except ValueError:
            raise CellError(
                index, f"{quoted(cell)} is not a date or time. Write it as 2024-02-01 13:20:00."
            ) from None
    _check_alike(cells, found)
    return [t.astimezone(UTC).replace(tzinfo=None) if t.tzinfo else t for t in found]


def _check_alike(cells: Sequence[str], found: list[datetime]) -> None:
    for index, now in enumerate(found):
        before = found[max(index - 1, 0)]
        if not 1800 < now.year < 3000:
            problem = "is in no likely year"
        elif (before.tzinfo is None) != (now.tzinfo is None):
            problem = "and the row before it do not both give a time zone"
        elif (before.year == 1970) != (now.year == 1970):
            problem = "and the row before it do not both give a date"
        elif now.year == 1970 and before - now > timedelta(hours=12):
            problem = "seems to be past midnight. Add the dates"
        else:
            continue
        raise CellError(index, f"{quoted(cells[index])} {problem}.")


def _order(cells: Sequence[str]) -> str:
    """The order that some date of the column proves; empty if none does."""
    for cell in cells:
        match = _STAMP.fullmatch(cell)
        if match and match["year_last"]:
            first, second, _ = map(int, match["year_last"].split(match["mark"]))
            if match["mark"] == "." or max(first, second) > 12:  # Points go with day first.
                return "mdy" if second > 12 else "dmy"
    return ""


def _date(match: re.Match[str], order: str | None) -> date | None:
    text = match["year_first"] or match["year_last"] or match["named"]
    if not text:
        return _NO_DATE
    parts = [int(part) for part in re.findall(r"\d+", text)]
    if match["year_first"]:
        return date(*parts)
    if match["named"]:
        return date(parts[1], _MONTHS.index(text.strip("0123456789- ")[:3].lower()) + 1, parts[0])
    first, second, year = parts
    if not order and first != second:
        return None
    return date(year, first, second) if order == "mdy" else date(year, second, first)


def _clock(match: re.Match[str]) -> time:
    if not match["hour"]:
        return time()
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
    zone = (match["zone"] or "").upper().replace("UTC", "Z")
    seconds = f"{match['second'] or '00'}.{match['fraction'] or 0}"
    return time.fromisoformat(f"{hour:02}:{match['minute']}:{seconds}{zone}")
