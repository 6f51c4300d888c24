"""Which columns tell the time of a row, alone or together, and what time they tell."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING

from calbench.tables.cells import is_number
from calbench.tables.errors import CellError, quoted
from calbench.tables.grid import Row
from calbench.tables.headers import Header, key
from calbench.tables.times import offset_of, parts, read_times
from calbench.tables.words import DATE_NAME, ELAPSED_NAME, HALF, HALF_NAME, TIME_NAME

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_SAMPLE = 100
_ZONE = re.compile(r"(?i)(?<![a-z])(?:UTC|GMT)(?![a-z]) ?([-+] ?\d\d?(?::?\d\d)?)?")
_STATED_ORDER = re.compile(r"(?i)\b(d+\W?m+\W?y+|m+\W?d+\W?y+|y+\W?m+\W?d+)\b")
_FRACTIONS = {"fractionalseconds": 0, "fraction": 0, "fractions": 0, "subseconds": 0}
_FRACTIONS |= dict.fromkeys(("ms", "msec", "millisecond", "milliseconds", "millis"), 3)
_FRACTIONS |= dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 6)
_FIELDS = ("year", "month", "day", "hour", "minute|min", "second|sec")
# Where each count of seconds lies for the years from 2001 to about 2040. They do not overlap.
_EPOCHS = ((1.0e9, 2.2e9, datetime(1970, 1, 1)), (3.06e9, 4.3e9, datetime(1904, 1, 1)))
_DIGIT_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])")


@dataclass(frozen=True)
class Stamp:
    """The places of the columns that together give one time."""

    date: int | None = None  # It may hold the time of day too.
    clock: int | None = None
    half: int | None = None  # AM or PM
    fraction: int | None = None
    fields: tuple[int, ...] = ()  # year, month, day and so on
    count: int | None = None  # of seconds since an epoch
    elapsed: bool = False  # Its clock counts from the start of the log.

    @property
    def places(self) -> tuple[int, ...]:
        own = (self.date, self.clock, self.half, self.fraction, *self.fields, self.count)
        return tuple(place for place in own if place is not None)


@dataclass(frozen=True)
class Clock:
    """The time of each row. `times` are `offset` ahead of UTC, where the file says so."""

    times: NDArray[np.datetime64]
    written: NDArray[np.datetime64]  # They differ from `times` where each cell has its own offset.
    offset: timedelta | None
    dated: bool
    timed: bool  # The rows have a time of day, and not just a date.
    order: str | None  # of the parts of a date


def find_stamps(headers: Sequence[Header], columns: Sequence[Row]) -> list[Stamp]:
    """Each time that a row has, the most complete first."""
    samples = [[c.strip() for c in cells[:_SAMPLE] if c.strip()] for cells in columns]
    forms = [_form(header, cells) for header, cells in zip(headers, samples, strict=True)]
    dates = [place for place, form in enumerate(forms) if form == "date"]
    elapsed = _elapsed(headers, samples, forms)
    stamps = []
    for place, form in enumerate(forms):
        if place in elapsed:
            continue
        after = _after(place, headers, samples) if form in ("both", "clock", "digits") else {}
        if form == "both":
            stamps.append(Stamp(place, **after))  # type: ignore[arg-type]
        elif form == "clock" or (form == "digits" and dates):
            # Of two dates as near, the one before it is a clock's own.
            day = min(dates, key=lambda other: (abs(other - place), other), default=None)
            stamps.append(Stamp(day, place, **after))  # type: ignore[arg-type]
    stamps.sort(key=lambda stamp: stamp.date is None)
    if fields := _fields(headers, samples):
        stamps.append(Stamp(fields=fields))
    stamps += [Stamp(count=place) for place, form in enumerate(forms) if form == "count"]
    taken = {stamp.date for stamp in stamps}
    stamps += [Stamp(place) for place in dates if place not in taken]
    return stamps + [
        Stamp(clock=place, elapsed=True) for place in elapsed if forms[place] == "clock"
    ]


def _elapsed(headers: Sequence[Header], samples: list[list[str]], forms: list[str]) -> list[int]:
    """Clocks that are called so, or that start at zero beside one that does not."""
    clocks = [place for place, form in enumerate(forms) if form in ("clock", "digits")]
    named = [place for place in clocks if ELAPSED_NAME.search(headers[place].name)]
    at_zero = [i for i in clocks if i not in named and not samples[i][0].strip("0:.,")]
    times = sum(form in ("clock", "digits", "both", "count") for form in forms)
    return named + (at_zero if times > len(named) + len(at_zero) else [])


def _form(header: Header, cells: list[str]) -> str:
    def most(pattern: str) -> bool:
        return 2 * sum(re.fullmatch(pattern, cell) is not None for cell in cells) > len(cells)

    dated, timed = DATE_NAME.search(header.name), TIME_NAME.search(header.name)
    no_month = any(re.fullmatch(r"\d+\.(?:00|1[3-9]|[2-5]\d)\.\d+", cell) for cell in cells)
    if not dated and (timed or no_month) and most(r"[012]?\d\.[0-5]\d\.[0-5]\d"):
        return "digits"  # 11.22.54
    found = [each for each in map(parts, cells) if any(each)]
    if found and 2 * len(found) >= len(cells):
        if not any(day for day, _ in found):
            return "clock"
        midnight = all(
            not parts(cell)[1] or re.search(r"[ T]0?0:00(:00)?$", cell) for cell in cells
        )
        return "date" if midnight else "both"
    if not (dated or timed or header.name == "1") or not cells:
        return ""
    if (dated or timed) and most(rf"{_DIGIT_DATE.pattern}\d{{4}}(?:\d\d(?:[.,]\d+)?)?"):
        return "both"
    day_last = r"[0-3]?\d[0-3]\d(?:19|20)\d\d|\d\d[0-3]\d[0-3]\d|[0-3]\d[0-3]\d\d\d"
    if ((dated or timed) and most(_DIGIT_DATE.pattern)) or (dated and most(day_last)):
        return "date"
    if _is_count(cells):
        return "count"
    # 093000, or 93000 from a spreadsheet. Seconds since the start would begin with fewer digits.
    if timed and not header.unit and all(re.fullmatch(_DIGIT_CLOCK, cell) for cell in cells):
        return "digits"
    return ""


_DIGIT_CLOCK = r"(?:[01]?\d|2[0-3])[0-5]\d[0-5]\d(?:[.,]\d+)?|(?:[01]\d|2[0-3])[0-5]\d"


def _is_count(cells: list[str]) -> bool:
    try:
        moments = [_counted(cell) for cell in cells]
    except ValueError:
        return False
    hours = all(re.fullmatch(rf"{_DIGIT_DATE.pattern}[0-2]\d", cell) for cell in cells)
    return not hours and moments in (sorted(moments), sorted(moments, reverse=True))


def _counted(cell: str) -> datetime:
    """Unix time, in seconds down to nanoseconds, or LabVIEW's seconds since 1904."""
    try:
        number = Decimal(cell.replace(",", "."))
        for power in (0, 3, 6, 9):
            for low, high, epoch in _EPOCHS[: 1 if power else 2]:
                if low <= (seconds := number.scaleb(-power)) < high:
                    return epoch + timedelta(microseconds=int(seconds.scaleb(6)))
    except (InvalidOperation, ArithmeticError):
        pass
    raise ValueError(cell)


def _after(place: int, headers: Sequence[Header], samples: list[list[str]]) -> dict[str, int]:
    """Columns beside a time of day that complete it."""
    found = {}
    for other in range(place + 1, min(place + 3, len(headers))):
        cells = samples[other]
        # Words for them that are not known stop the reading of the time.
        if cells and (all(map(HALF.fullmatch, cells)) or HALF_NAME.fullmatch(headers[other].name)):
            found["half"] = other
        elif cells and key(headers[other].name) in _FRACTIONS and all(map(is_number, cells)):
            found["fraction"] = other
        else:
            break
    apart = [i for i, header in enumerate(headers) if key(header.name) == "fractionalseconds"]
    if len(apart) == 1 and samples[apart[0]]:
        found.setdefault("fraction", apart[0])
    return found


def _fields(headers: Sequence[Header], samples: list[list[str]]) -> tuple[int, ...]:
    found = []
    for names in _FIELDS:
        named = (i for i, h in enumerate(headers) if re.fullmatch(rf"(?:{names})s?", key(h.name)))
        if (place := next(named, None)) is None or not all(map(is_number, samples[place])):
            break
        found.append(place)
    return tuple(found) if len(found) >= 3 else ()


def read_clock(
    stamp: Stamp, headers: Sequence[Header], columns: Sequence[Row], order: str | None, zone: str
) -> Clock:
    """`zone` is one that a setting above the table states."""
    import numpy as np

    def array(times: list[datetime]) -> NDArray[np.datetime64]:
        return np.array([time.isoformat() for time in times], dtype="datetime64[us]")

    def cells(place: int) -> list[str]:
        return [cell.strip() for cell in columns[place]]

    if stamp.count is not None:
        times = array([_count(index, cell) for index, cell in enumerate(cells(stamp.count))])
        return Clock(times, times, timedelta(), True, True, order)
    about = " ".join(f"{headers[place].text} {headers[place].unknown}" for place in stamp.places)
    if order is None and (stated := _STATED_ORDER.search(about)):
        order = "".join(dict.fromkeys(re.findall("[dmy]", stated[1].lower())))
    if stamp.fields:
        texts = list(map(_joined_fields, *map(cells, stamp.fields)))
    elif stamp.clock is None:
        texts = _dates(cells(stamp.places[0]))
    else:
        texts = cells(stamp.clock)
        if stamp.date is not None:
            texts = _on_days(_dates(cells(stamp.date)), texts)
    if stamp.half is not None:
        texts = list(map("{} {}".format, texts, cells(stamp.half)))
    found, order = read_times(texts, order)
    if stamp.fraction is not None:
        power = _FRACTIONS[key(headers[stamp.fraction].name)]
        found = _with_fractions(found, cells(stamp.fraction), power)
    if stamp.date is not None and stamp.clock is not None:
        _check_days(cells(stamp.date), found)

    dated = found[0].year != 1970
    timed = any(parts(text)[1] for text in texts)
    if found[0].tzinfo is None:
        stated = _ZONE.search(about) or _ZONE.search(zone)
        offset = offset_of((stated[1] or "").replace(" ", "")) if stated else None
        times = array(found)
        if timed and not stamp.elapsed and not re.search(r"(?i)[ap]\.?m\.?$", texts[0]):
            _check_halves(texts, times)
        return Clock(times, times, offset, dated, timed, order)
    written = array([time.replace(tzinfo=None) for time in found])
    ahead = np.array([time.utcoffset() for time in found], dtype="timedelta64[us]")
    return Clock(written - ahead, written, timedelta(), dated, timed, order)


def _count(index: int, cell: str) -> datetime:
    try:
        return _counted(cell)
    except ValueError:
        raise CellError(index, f"{quoted(cell)} is not a time in Unix seconds.") from None


def _joined_fields(year: str, month: str, day: str, *clock: str) -> str:
    hour, minute, second = (*clock, "0", "0", "0")[:3]
    whole, mark, fraction = second.replace(",", ".").partition(".")
    date = f"{'20' * (len(year) == 2)}{year}-{month:0>2}-{day:0>2}"
    return f"{date} {hour:0>2}:{minute:0>2}:{whole:0>2}{mark}{fraction}" if clock else date


def _dates(cells: list[str]) -> list[str]:
    """With separators, where they are written without."""
    return [_parted(cell) if cell[:6].isdigit() else cell for cell in cells]


def _parted(cell: str) -> str:
    if not re.fullmatch(r"\d+(?:[.,]\d+)?", cell):
        return cell
    if len(cell) > 8:
        return f"{cell[:8]}T{cell[8:]}"
    if len(cell) == 6:
        return f"{cell[:2]}/{cell[2:4]}/{cell[4:]}"
    if _DIGIT_DATE.fullmatch(cell):  # Read with its year last, this would have a month 19 or 20.
        return f"{cell[:4]}-{cell[4:6]}-{cell[6:]}"
    return f"{cell[:-6]}/{cell[-6:-4]}/{cell[-4:]}"


def _on_days(days: list[str], clocks: list[str]) -> list[str]:
    """A date may be written once, beside the first row of its day."""
    texts, day = [], ""
    seconds = any(len(clock) > 4 for clock in clocks[:_SAMPLE])
    for index, (own, clock) in enumerate(zip(days, clocks, strict=True)):
        day = re.sub(r"[ T]0?0:00(:00)?$", "", own) if ":" in own else own or day
        if not clock or not day:
            raise CellError(index, f"it has no {'date' if clock else 'time of day'}. Fill it in.")
        if ":" not in clock:
            if clock.count(".") == 2:
                clock = clock.replace(".", ":")
            elif match := re.fullmatch(r"(\d{1,6})([.,]\d+)?", clock):
                digits = match[1].zfill(6) if seconds else match[1].zfill(4) + "00"
                clock = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}{match[2] or ''}"
        texts.append(f"{day} {clock}")
    return texts


def _check_days(days: list[str], times: list[datetime]) -> None:
    for index in range(1, len(days)):
        if not days[index] and times[index] < times[index - 1]:
            raise CellError(index, "its time is before that of the row above. Fill in its date.")


def _check_halves(texts: list[str], times: NDArray[np.datetime64]) -> None:
    """Refuse a clock of 12 hours that has lost its AM and PM."""
    import numpy as np

    days = times.astype("datetime64[D]")
    hours = (times - days) / np.timedelta64(1, "h")
    if hours.min() < 1 or hours.max() >= 13:
        return
    steps = np.diff(hours) * (days[1:] == days[:-1])
    newest_first = (steps < 0).sum() > max((steps > 0).sum(), 1)
    earlier, later = (hours[1:], hours[:-1]) if newest_first else (hours[:-1], hours[1:])
    # A table that is sorted by channel also goes back, but seldom from the day into the night.
    back = (earlier - later > 6) | ((later < 7) & (earlier >= 7))
    if len(found := np.flatnonzero(back & (steps != 0))):
        index = int(found[0]) + 1
        raise CellError(
            index,
            f"{quoted(texts[index])} after {quoted(texts[index - 1])} looks like a clock of 12 "
            "hours. Add AM and PM, or write the times with 24 hours.",
        )


def _with_fractions(times: list[datetime], cells: list[str], power: int) -> list[datetime]:
    found = []
    for index, (time, cell) in enumerate(zip(times, cells, strict=True)):
        try:
            fraction = float(cell.replace(",", ".")) / 10**power
        except ValueError:
            fraction = -1.0
        if not 0 <= fraction < 1:
            raise CellError(index, f"{quoted(cell)} is not a fraction of a second.")
        # A time that has its own fraction must not get it twice.
        found.append(time if time.microsecond else time + timedelta(seconds=fraction))
    return found
