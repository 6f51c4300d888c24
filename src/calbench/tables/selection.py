"""The one way to choose a table's rows: by number, by a window of time, or by any column."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from calbench.tables.cells import is_number
from calbench.tables.clocks import Clock
from calbench.tables.errors import QuantityError, TableError, quoted
from calbench.tables.headers import key
from calbench.tables.notes import Caution, listed
from calbench.tables.quantities import split_quantity
from calbench.tables.spans import Rows, spans
from calbench.tables.table import Table
from calbench.tables.times import is_time, parts, typed_time
from calbench.tables.words import ELAPSED_NAME

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_CONDITION = re.compile(r"(.+?)\s*(<=|>=|!=|==?|<|>|≤|≥)\s*(.*)", re.DOTALL)
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "≤": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "≥": operator.ge,
}


def excluding(table: Table, rows: Rows) -> Table:
    """Naming a row that the reader has skipped by itself does no harm."""
    if not (
        named := list(spans(rows, max(table.rows[-1:] + tuple(s.rows[-1] for s in table.skipped))))
    ):
        return table
    present = set(table.rows)
    known = present.union(*(each.rows for each in table.skipped))
    dropped: set[int] = set()
    for span in named:
        if known.isdisjoint(span):
            raise TableError(f"{table.name}: row {span.start} is not a row of data.")
        dropped |= present.intersection(span)
    table = table.skipping(sorted(dropped), "as asked", noted=False)
    return table.noting(f"Left out {listed(sorted(dropped))}, as asked.") if dropped else table


def between(table: Table, start: str | None, end: str | None, column: str | None = None) -> Table:
    """The rows from one time to another, both included."""
    if start is None and end is None:
        return table
    if column is None and not table.time_columns:
        raise TableError(
            f"{table.name} has no column of times to choose its rows by.",
            advice='Keep a window of a column of numbers instead, as in where="t=10..20".',
            code="no-times",
        )
    columns = next((c for c in table.time_columns if column in c), None)
    columns = columns or ((column,) if column else table.time_columns[0])
    clock = table.clock(columns[0])
    first, last = clock.times.min().item(), clock.times.max().item()
    low = first if start is None else moment(table, clock, start, bound=True)
    high = last if end is None else moment(table, clock, end, bound=True)
    if end is not None and not parts(end)[1]:  # A date alone means all of that day.
        high = datetime.combine(high, datetime.max.time())
    inside = (clock.times >= _numpy(low)) & (clock.times <= _numpy(high))
    if not inside.any():
        raise TableError(
            f"{table.name} has no rows in that time: it runs {_span(clock, first, last)}."
        )
    table = _keeping(table, inside, "outside the window of time").dated(clock.order)
    by = " and ".join(map(table.heading, columns))
    notes = [f"Kept {listed(table.rows)}, {_span(clock, low, high)}, by {by}."]
    if column is None and (others := _other_clocks(table)):
        note = (
            f"The window goes by {by}, but {others[0]} tells a time too. To go by that, keep the "
            f"rows with {others[0]}=FIRST..LAST."
        )
        notes.append(Caution(note))
    typed = [typed_time(text, clock.order or table.dates) for text in (start, end) if text]
    if (clock.times != clock.written).any() and not all(each.tzinfo for each in typed):
        note = (
            "The table's times have an offset and the window has none, so the window is taken to "
            "be in UTC. To use the table's own clock, add its offset, as in 10:00+01:00."
        )
        notes.append(Caution(note))
    return table.noting(*notes)


def _other_clocks(table: Table) -> list[str]:
    """Further columns with a time of day, unless their name says that they count from the start."""
    further = (c for each in table.time_columns[1:] for c in each if c not in table.time_columns[0])
    return [
        column
        for column in further
        if any(parts(cell)[1] for cell in table.cells(column)[:10])
        and not ELAPSED_NAME.search(table.heading(column))
    ]


def _span(clock: Clock, first: datetime, last: datetime) -> str:
    start, end = (first, last) if clock.dated else (first.time(), last.time())
    return f"from {start} to {end}{zone_of(clock)}"


def zone_of(clock: Clock) -> str:
    if clock.offset is None:
        return ""
    minutes = round(abs(clock.offset.total_seconds()) / 60)
    sign = "+-"[clock.offset < timedelta()]
    return " UTC" + f"{sign}{minutes // 60:02}:{minutes % 60:02}" * bool(minutes)


def moment(table: Table, clock: Clock, text: str, *, bound: bool = False) -> datetime:
    """A typed time on the table's clock. Without a date it falls on the table's only day.

    The `bound` of a window must also tell each row from the next.
    """
    found = typed_time(text, table.dates or clock.order)
    dated, timed = parts(text)
    if dated and not clock.dated:
        raise TableError(f"{table.name} has times of day and no dates. Give {text} without one.")
    if not dated:
        days = clock.written if found.tzinfo else clock.times
        first, last = days.min().item(), days.max().item()
        if first.date() != last.date():
            raise TableError(f"{table.name} spans several days. Give a date with {text}.")
        found = datetime.combine(first, found.timetz())
    if (ahead := found.utcoffset()) is not None:
        if clock.offset is None:
            raise TableError(
                f"{table.name} does not say in which time zone it is. Give {text} without an "
                "offset, as the table has its times."
            )
        found = found.replace(tzinfo=None) - ahead + clock.offset
    midnight = datetime.combine(found, datetime.min.time())
    within_a_day = bound and timed and not clock.timed and found != midnight
    if within_a_day and (clock.times == _numpy(midnight)).any():
        raise TableError(
            f"{table.name}: only its dates can be read, so {text} cannot tell its rows apart. "
            "Give a date alone. If a column holds the time of day, write that as 09:30."
        )
    return found


def matching(table: Table, condition: str) -> Table:
    """The rows that meet "R=99..101", "R>=99", "channel=101,102" or "status!=warm-up"."""
    match = _CONDITION.fullmatch(condition.strip())
    if match is None:
        raise TableError(
            f"{quoted(condition)} is not a condition. Write one such as R=99..101, R>99 or "
            "channel=101."
        )
    column, sign, wanted = match.groups()
    column = table.address_of(column)
    low, window, high = (part.strip() for part in wanted.partition(".."))
    if window and sign not in ("=", "==", "!="):
        raise TableError(f"{quoted(condition)}: write a window with =, as in R=99..101.")
    if table.kind(column) == "time" or (table.is_time(column) and any(map(is_time, (low, high)))):
        if sign in ("<", ">", "!="):
            raise TableError(f"{quoted(condition)}: compare times with >=, <= or =FIRST..LAST.")
        start = "" if sign in ("<=", "≤") else low
        end = "" if sign in (">=", "≥") else high if window else low
        return between(table, start or None, end or None, column)

    if window or sign in _COMPARISONS:
        table = table.filled(column)
        tests = [(">=", low), ("<=", high)] if window else [(sign, wanted)]
        kept = _compared(table, column, [(s, text) for s, text in tests if text or not window])
    else:
        kept = _among(table, column, wanted)
    if sign == "!=":
        kept = [not each for each in kept]
    if not any(kept):
        raise TableError(
            f"{table.name} has no row with {condition}. {_what_it_holds(table, column)}"
        )
    table = _keeping(table, kept, f"not {condition}")
    return table.noting(f"Kept {listed(table.rows)}, with {condition}.")


def _compared(table: Table, column: str, tests: list[tuple[str, str]]) -> list[bool]:
    import numpy as np

    values = table.trusting().numbers(column)
    kept = np.ones(len(values), dtype=bool)
    for sign, text in tests:
        kept &= _COMPARISONS[sign](values, _typed(table, column, text))
    return [bool(each) for each in kept]


def _typed(table: Table, column: str, text: str) -> float:
    """A bare number could be in the column's own unit or in the coherent one."""
    quantity, unit = split_quantity(text), table.unit(column)
    if quantity.unit and quantity.unit != unit:
        raise QuantityError(f"{quoted(text)} is not in the unit of column {table.heading(column)}.")
    if quantity.value and not quantity.unit and (written := table.scaled_unit(column)):
        raise TableError(
            f"{table.name}, column {table.heading(column)}: it is in {written}. Give {text} with "
            f'its unit, as in "{text} {written}".'
        )
    return quantity.value


def _among(table: Table, column: str, wanted: str) -> list[bool]:
    choices = [choice.strip() for choice in wanted.split(",")]
    cells = [cell.strip() for cell in table.cells(column)]
    if table.kind(column) != "number" or not all(map(is_number, choices)):
        keys = {key(wanted), *map(key, choices)}
        found = {cell for cell in set(cells) if key(cell) in keys}
        return [cell in found for cell in cells]
    numbers = {_typed(table, column, choice) for choice in choices}
    part = table.trusting().filled(column)
    rows = {row for row, x in zip(part.rows, part.numbers(column), strict=True) if x in numbers}
    return [row in rows for row in table.rows]


def _what_it_holds(table: Table, column: str) -> str:
    texts = list(dict.fromkeys(cell.strip() for cell in table.cells(column)))
    return f"The column has {', '.join(map(quoted, texts[:6]))}{' and more' * bool(texts[6:])}."


def _keeping(table: Table, kept: Sequence[bool] | NDArray[np.bool_], reason: str) -> Table:
    rows = [row for row, keep in zip(table.rows, kept, strict=True) if not keep]
    return table.skipping(rows, reason, noted=False)


def _numpy(time: datetime) -> np.datetime64:
    import numpy as np

    return np.datetime64(time, "us")
