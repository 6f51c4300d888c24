"""Dates and times as loggers and people write them."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone

from calbench.tables.errors import CellError, QuantityError, quoted

ORDERS = ("dmy", "mdy", "ymd")
NO_DATE = date(1970, 1, 1)  # On which a time of day falls that has no date.
_LAST_CENTURY = 80  # A two-digit year from here up is 19xx.

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_DATE = (
    r"(?P<year_first>\d{4}[-/.]\d\d?[-/.]\d\d?|(?:19|20)\d{6}(?=[-T_ ]\d\d:?\d\d))"
    r"|(?P<unordered>\d\d?(?P<mark>[-/.])\d\d?(?P=mark)\d{4}"
    r"|\d\d?/\d\d?/\d\d|\d\d-\d\d-\d\d|\d\d\.\d\d\.\d\d)"
    rf"|(?P<named>\d\d?[-/ ]?{_NAME}[-/ ]?\d\d(?:\d\d)?|{_NAME} \d\d?,? \d{{4}})"
)
ZONE = r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|Z|UTC|GMT|[-+]\d\d(?::?\d\d)?"
# A 34972A writes its milliseconds after a colon. Points or nothing part a time only after a date.
_CLOCK = (
    r"(?P<clock>\d\d?:\d\d(?::\d\d)?|(?<=.)\d\d\.\d\d\.\d\d|(?<=\d{8}.)\d{4}(?:\d\d)?)"
    r"(?:(?:(?<=\d\d[:.]\d\d[:.]\d\d)|(?<=\d:\d\d:\d\d)|(?<=\d{6}))"
    r"(?:[.,]|:(?=(?:\d{3})+(?!\d)))(?P<fraction>\d+))?"
    rf" ?(?P<half>[AP]\.?M\.?)? ?(?P<zone>{ZONE})?"
)
_STAMP = re.compile(
    rf"{_WEEKDAY}(?:{_DATE})?(?:(?:^|[-T_]|,? +){_CLOCK})?", re.IGNORECASE | re.ASCII
)


def parts(cell: str) -> tuple[bool, bool]:
    """Whether the cell has a date, and whether it has a time of day."""
    match = _STAMP.fullmatch(cell.strip())
    if match is None:
        return False, False
    return bool(match["year_first"] or match["unordered"] or match["named"]), bool(match["clock"])


def is_time(cell: str) -> bool:
    """Whether the cell has the form of a date, a time of day, or both."""
    return any(parts(cell))


def parse_time(text: str, dates: str | None = None) -> datetime:
    """One date or time, read as a table's cell would be. One with an offset becomes UTC."""
    found = typed_time(text, dates)
    return found.astimezone(UTC).replace(tzinfo=None) if found.tzinfo else found


def typed_time(text: str, dates: str | None) -> datetime:
    """One date or time, with its offset if it has one."""
    try:
        return read_times([text.strip()], dates)[0][0]
    except CellError as error:
        raise QuantityError(error.finding, **error.apart) from None


def offset_of(zone: str) -> timedelta:
    """Of "Z", "GMT+01:00", "UTC-5" or "+0530"."""
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    if match is None:
        return timedelta()
    size = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return -size if match[1] == "-" else size


def read_times(cells: Sequence[str], order: str | None) -> tuple[list[datetime], str | None]:
    """The times as written, each with its offset if it gives one; and the order of their dates.

    `order` is one of ORDERS, for dates such as 01/02/2024. A time alone falls on NO_DATE.
    """
    found: list[datetime] = []
    days: dict[str, date] = {}
    for index, cell in enumerate(cells):
        try:
            iso = cell[4:5] == cell[7:8] == "-" and cell[10:11] in " T" and cell[13:14] in ":"
            if iso and cell[-1].isdigit() and cell[19:20] != ":":
                try:
                    found.append(datetime.fromisoformat(cell))
                    continue
                except ValueError:
                    pass
            match = _STAMP.fullmatch(cell)
            if not cell or match is None:
                raise ValueError(cell)
            if match["unordered"] and order is None:
                order = _order(cells)
            text = match["year_first"] or match["unordered"] or match["named"] or ""
            if text not in days:
                days[text] = _date(match, order) if text else NO_DATE
            found.append(datetime.combine(days[text], _clock(match)))
        except _OpenOrderError:
            short = not re.search(r"\d{4}", text)
            raise CellError(
                index,
                f"{quoted(cell)} could have the day{', the year' * short} or the month first.",
                advice='Write dates as 2024-02-01, or give dates="dmy", "mdy" or "ymd".',
                code="date-order",
            ) from None
        except ValueError:
            raise CellError(
                index, f"{quoted(cell)} is not a date or time. Write it as 2024-02-01 13:20:00."
            ) from None
    _check_alike(cells, found)
    return found, order or None


class _OpenOrderError(Exception):
    """Nothing says which part of a date is the day."""


def _check_alike(cells: Sequence[str], found: list[datetime]) -> None:
    for index, (before, now) in enumerate(zip(found[:1] + found, found, strict=False)):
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
    """The one order that some dates of the column leave; empty if they leave several."""
    possible, seen = list(ORDERS), set()
    for match in map(_STAMP.fullmatch, cells):
        if match is None or not (text := match["unordered"]) or text in seen:
            continue
        seen.add(text)
        possible = [order for order in possible if _in_order(text, order)] or possible
        if "." in text and "dmy" in possible:  # Points go with day first.
            return "" if "ymd" in possible and _year_may_be_first(cells) else "dmy"
        if len(possible) == 1:
            return possible[0]
    return ""


def _year_may_be_first(cells: Sequence[str]) -> bool:
    """Whether dates such as 24.03.11 and 24.03.12 lie within a year only if read that way."""
    texts = {m["unordered"] for m in map(_STAMP.fullmatch, cells) if m and m["unordered"]}
    spans = {}
    for order in ("dmy", "ymd"):
        days = [day for text in texts if (day := _in_order(text, order))]
        spans[order] = (max(days) - min(days)).days if len(days) == len(texts) else math.inf
    return spans["ymd"] < 300 <= spans["dmy"]


def _in_order(text: str, order: str) -> date | None:
    fields = dict(zip(order, re.findall(r"\d+", text), strict=True))
    try:
        return date(_year(fields["y"]), int(fields["m"]), int(fields["d"]))
    except ValueError:
        return None


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if year > 99 else year + (1900 if year >= _LAST_CENTURY else 2000)


def _date(match: re.Match[str], order: str | None) -> date:
    if text := match["year_first"]:
        return date(*map(int, re.findall(r"^\d{4}|\d\d?", text)))
    if text := match["named"]:
        day, year = re.findall(r"\d+", text)
        if order == "ymd" and len(year) == 2:
            day, year = year, day
        month = _MONTHS.index(text.strip("0123456789-/ ")[:3].lower()) + 1
        return date(_year(year), month, int(day))
    days = {
        d for each in ([order] if order else ORDERS) if (d := _in_order(match["unordered"], each))
    }
    if len(days) > 1:
        raise _OpenOrderError
    if not days:
        raise ValueError(match[0])
    return days.pop()


def _clock(match: re.Match[str]) -> time:
    if not match["clock"]:
        return time()
    hour, minute, second, *_ = (*map(int, re.findall(r"\d\d?", match["clock"])), 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"][0] in "pP" else 0)
    micro = int((match["fraction"] or "").ljust(6, "0")[:6])
    zone = timezone(offset_of(match["zone"])) if match["zone"] else None
    return time(hour, minute, second, micro, zone)
