"""A log with one column of readings, and one of polarity or channel, as one row for each cycle.

Neighbouring rows with the same polarity and channel are a run, and count by their mean. A cycle
has one run of each kind. Cycles are formed before any row is left out, and one that has lost a
row is left out whole, so that no reading ever gets a wrong partner.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import groupby
from statistics import median_low

from calbench.tables.cells import is_number, is_overload
from calbench.tables.errors import TableError, quoted
from calbench.tables.grid import Row, Stored
from calbench.tables.headers import Header, bare_unit, key, stem
from calbench.tables.notes import Caution, listed
from calbench.tables.numerals import Numeral
from calbench.tables.table import Table

_POSITIVE = re.compile(r"(?:dc|i|u|v)?\+1?|1|p|pos\w*|plus|f|fwd|forward|norm\w*|direct")
_NEGATIVE = re.compile(r"(?:dc|i|u|v)?-1?|n|neg\w*|minus|r|rev\w*|inv\w*")
_MOST_CHANNELS = 200
_PAUSE = 10  # A cycle that takes this many times as long as usual was interrupted.
_MINUTE, _HOUR = 60, 3600

Kind = tuple[str, str]  # a channel, and "+" or "-"; either may be empty
Cycle = dict[Kind, list[int]]  # the file's rows


@dataclass(frozen=True)
class Pairing:
    polarity: str | None = None  # A column; or "phase=1,2", the positive label first.
    channel: str | None = None
    reading: str | None = None
    settle: int = 0  # Rows to leave out at the start of each run.
    bracket: bool = False  # Compare each positive run with half of the negative one on each side.


def channel_names(table: Table, how: Pairing) -> set[str]:
    return {key(c) for c in set(table.cells(how.channel))} if how.channel else set()


def paired(whole: Table, chosen: Table, how: Pairing) -> Table:
    """`chosen` is what is left of the `whole` table once the user's rows are chosen."""
    if not isinstance(how.settle, int) or how.settle < 0:
        raise TableError(f"settle is a number of rows, and not {quoted(how.settle)}.")
    if how.bracket and (how.channel or not how.polarity):
        raise TableError("bracket needs a column of polarity, and none of channels.")
    polarity, _, named = (part.strip() for part in (how.polarity or "").partition("="))
    signs = _signs(chosen, polarity, named) if polarity else {}
    channels = _channels(chosen, how.channel) if how.channel else {}
    kinds = {}
    blank = ("",) * len(whole)
    labels = (whole.cells(name) if name else blank for name in (how.channel, polarity))
    for row, channel, sign in zip(whole.rows, *labels, strict=True):
        if (not channels or channel in channels) and (not signs or sign in signs):
            kinds[row] = channels.get(channel, ""), signs.get(sign, "")
    runs = [(kind, list(rows)) for kind, rows in groupby(kinds, kinds.__getitem__)]
    every = list(dict.fromkeys(kinds.values()))
    cycles = _bracketed(runs, how.settle) if how.bracket else _cycles(runs, every, how.settle)
    left = set(chosen.rows)
    cycles = [c for c in cycles if all(rows and left.issuperset(rows) for rows in c.values())]
    if not cycles:
        raise TableError(
            f"{whole.name}: no cycle is complete. Each needs a reading of every polarity and "
            "channel, after those that are left out to settle."
        )

    used = {row for cycle in cycles for rows in cycle.values() for row in rows}
    unlabelled = [row for row in chosen.rows if row not in kinds]
    settling = {row for _, rows in runs for row in rows[: how.settle]} & left - used
    rest = sorted(left - used - settling - set(unlabelled))
    part = chosen.skipping(unlabelled, "no polarity or channel that is used")
    part = part.skipping(sorted(settling), "settling").skipping(rest, "in no complete cycle")
    table = _table(part, cycles, every, how, {c for c in (polarity, how.channel) if c})
    notes = [f"Paired the rows into {len(cycles)} cycles, each named by its first row."]
    if signs:
        plus, minus = (next(c.strip() for c in signs if signs[c] == sign) for sign in "+-")
        notes.append(
            f"Took {quoted(plus)} as positive and {quoted(minus)} as negative. The column "
            "without a sign is half of their difference."
        )
    return table.noting(*notes, *_pauses(part, cycles))


def _pauses(table: Table, cycles: list[Cycle]) -> list[Caution]:
    """A warning of cycles whose rows lie far apart in time, so that a drift does not cancel."""
    import numpy as np

    try:
        times = table.times(table.time_columns[0][0])
    except (TableError, IndexError):  # Pairing needs no times.
        return []
    seconds = (times - times[0]) / np.timedelta64(1, "s")
    at = dict(zip(table.rows, seconds.tolist(), strict=True))
    rows = [[row for run in cycle.values() for row in run] for cycle in cycles]
    spans = [max(map(at.__getitem__, each)) - min(map(at.__getitem__, each)) for each in rows]
    step = median_low(np.abs(np.diff(seconds)).tolist() or [0.0])
    # If most cycles hold a pause, only the usual step from row to row shows it.
    usual = min(median_low(spans), max(step * len(rows[0]), _HOUR / _PAUSE))
    limit = max(_PAUSE * usual, _MINUTE)
    if not (slow := [each[0] for each, span in zip(rows, spans, strict=True) if span > limit]):
        return []
    note = (
        f"Readings up to {timedelta(seconds=round(max(spans)))} apart are paired, in the cycle of "
        f"{listed(slow)}. If the log was interrupted there, exclude that row."
    )
    return [Caution(note)]


def _label(cell: str) -> str:
    """1 and +1.000E+00 are one label."""
    try:
        return f"{float(cell.replace(',', '.').replace('−', '-')):.15g}"
    except ValueError:
        return key(cell)


def _channels(table: Table, column: str) -> dict[str, str]:
    """The name of the channel, for each spelling of it."""
    names: dict[str, str] = {}
    found = {
        cell: names.setdefault(
            _label(cell),
            _label(cell) if is_number(cell) and not cell.strip().isdigit() else cell.strip(),
        )
        for cell in dict.fromkeys(table.cells(column))
        if cell.strip()
    }
    if not 0 < len(names) <= _MOST_CHANNELS:
        raise TableError(f"{table.name}, column {column}: {len(names)} channels are not likely.")
    return found


def _signs(table: Table, column: str, named: str) -> dict[str, str]:
    cells = [cell for cell in dict.fromkeys(table.cells(column)) if cell.strip()]
    found = sorted(set(map(_label, cells)))
    labels = [_label(text) for text in named.split(",")] if named else found
    if len(set(labels)) != 2 or len(labels) != 2 or not set(labels) <= set(found):
        raise TableError(
            f"{table.name}, column {column}: it has {', '.join(found[:8])}, and two polarities "
            "are needed.",
            advice=f'Name the positive and the negative one, as in polarity="{column}=1,2".',
            code="which-polarities",
            column=column,
        )
    if labels == ["0", "1"] and not named:  # 1 may mean positive, or reversed.
        raise TableError(
            f"{table.name}, column {column}: either 1 or 0 could be the positive polarity.",
            advice=f'Name the positive one first, as in polarity="{column}=1,0".',
            code="one-or-zero",
            column=column,
        )
    first, second = labels
    numeric = is_number(first) and is_number(second)
    turned = (
        float(first) < 0 <= float(second)
        if numeric
        else _NEGATIVE.fullmatch(first) and _POSITIVE.fullmatch(second)
    )
    signs = dict(zip(labels, "-+" if turned and not named else "+-", strict=True))
    return {cell: signs[_label(cell)] for cell in cells if _label(cell) in signs}


def _cycles(runs: list[tuple[Kind, list[int]]], every: list[Kind], settle: int) -> list[Cycle]:
    found = _in_step(runs, every) or _from_first_kind(runs, every)
    return [{kind: rows[settle:] for kind, rows in cycle.items()} for cycle in found]


def _in_step(runs: list[tuple[Kind, list[int]]], every: list[Kind]) -> list[Cycle]:
    """Cycles of a regular log, also where the order turns, as in N X X N, and two runs meet."""
    size = len(runs[0][1]) if runs else 1
    if any(len(rows) not in (size, 2 * size) for _, rows in runs[:-1]):
        return []
    steps = [(k, rows[i : i + size]) for k, rows in runs for i in range(0, len(rows), size)]
    count = len(every)
    cycles = [dict(steps[i : i + count]) for i in range(0, len(steps) - count + 1, count)]
    # A lost reading also makes two runs meet. Then the order does not turn in every cycle.
    orders = [list(cycle) for cycle in cycles]
    regular = all(order == orders[index % 2] for index, order in enumerate(orders))
    return cycles if regular and all(len(cycle) == count for cycle in cycles) else []


def _from_first_kind(runs: list[tuple[Kind, list[int]]], every: list[Kind]) -> list[Cycle]:
    """Each cycle begins with the log's first kind, so a lost reading costs only its own cycle."""
    lengths = Counter(len(rows) for _, rows in runs)
    if 2 * lengths[1] > len(runs):
        runs = [(kind, [row]) for kind, rows in runs for row in rows]
    cycles: list[Cycle] = []
    for kind, rows in runs:
        if kind == every[0]:
            cycles.append({})
        cycles[-1].setdefault(kind, rows)
    return [cycle for cycle in cycles if len(cycle) == len(every)]


def _bracketed(runs: list[tuple[Kind, list[int]]], settle: int) -> list[Cycle]:
    """A drift then cancels, and no reading serves two cycles."""
    cycles = []
    settled = [(kind, rows[settle:]) for kind, rows in runs]
    for (other, before), (kind, rows), (_, after) in zip(
        settled, settled[1:], settled[2:], strict=False
    ):
        if kind[1] == "+":
            if not (half := min(len(before), len(after)) // 2):
                raise TableError("bracket needs two rows or more in each run, after settling.")
            cycles.append({kind: rows, other: before[-half:] + after[:half]})
    return cycles


def _readings(table: Table, how: Pairing, labels: set[str]) -> list[str]:
    if how.reading:
        return [table.address_of(name.strip()) for name in how.reading.split(",")]
    columns = [column for column in table.measured if column not in labels]
    varying = [column for column in columns if len(set(table.cells(column))) > 1] or columns
    named = [c for c in varying if stem(table.heading(c)) in ("u", "v", "reading", "value", "data")]
    if len(varying) != 1 and not named:
        raise TableError(
            f"{table.name}: which column holds the readings? It has {', '.join(table.columns)}.",
            advice="Name it with reading=.",
            code="which-reading",
        )
    return varying if len(varying) == 1 else named


def _table(
    part: Table, cycles: list[Cycle], every: list[Kind], how: Pairing, labels: set[str]
) -> Table:
    labels = set(map(part.address_of, labels))
    readings = _readings(part, how, labels)
    # With bracket, a cycle is named by its positive run, of which no other cycle has a row.
    firsts = [next(iter(cycle.values()))[0] for cycle in cycles]
    index = {row: place for place, row in enumerate(part.rows)}
    headers, columns = list[Header](), list[Row]()
    served = {part.units_beside(column) for column in readings}
    for column in map(part.address, range(len(part.columns))):
        header, cells = part.header(column), part.cells(column)
        if column in readings:
            for name, found in _spread(part, column, cycles, every, alone=len(readings) == 1):
                headers.append(
                    replace(header, name=name, text=name, aliases=(), stated_in=0, given=True)
                )
                columns.append(found)
        elif column not in labels and cells not in served:
            headers.append(header)
            columns.append(tuple(cells[index[row]] for row in firsts))
    return part.rebuilt(headers, columns, firsts)


def _spread(
    part: Table, column: str, cycles: list[Cycle], every: list[Kind], *, alone: bool
) -> list[tuple[str, Row]]:
    """One column of readings as one for each kind, and one for each channel's half difference."""
    found = []
    for channel in dict.fromkeys(channel for channel, _ in every):
        kinds = sorted(kind for kind in every if kind[0] == channel)  # "+" sorts before "-".
        rows = {row for cycle in cycles for kind in kinds for row in cycle[kind]}
        own = part.without(set(part.rows) - rows).filled(column)  # Channels may differ in unit.
        values = dict(zip(own.rows, own.numbers(column).tolist(), strict=True))
        written, unit = _as_written(own, column), own.unit(column)
        name = channel if channel and alone else f"{part.heading(column)} {channel}".strip()
        means = []
        for kind in kinds:
            runs = [[row for row in cycle[kind] if row in values] for cycle in cycles]
            means.append(
                [math.fsum(map(values.__getitem__, r)) / len(r) if r else None for r in runs]
            )
            cells = [
                written[run[0]] if len(run) == 1 else _cell(mean, unit)
                for run, mean in zip(runs, means[-1], strict=True)
            ]
            found.append((name + kind[1], tuple(cells)))
        if len(means) == 2:
            halves = [
                None if a is None or b is None else (a - b) / 2 for a, b in zip(*means, strict=True)
            ]
            found.insert(-2, (name, tuple(_cell(half, unit) for half in halves)))
    return found


def _as_written(table: Table, column: str) -> dict[int, str]:
    """Each reading with its own digits, and with the unit that another column gave it."""
    cells, units = table.cells(column), table.units_beside(column)
    if units is not None:
        cells = tuple(
            cell
            if is_overload(cell) or Numeral(cell).rest
            else type(cell)(f"{cell} {bare_unit(unit)}")
            for cell, unit in zip(cells, units, strict=True)
        )
    return dict(zip(table.rows, cells, strict=True))


def _cell(value: float | None, unit: str) -> str:
    if value is None or math.isnan(value):
        return "" if value is None else "OL"
    return Stored(f"{value * 1e6:.15g} ppm" if unit == "1" else f"{value:.15g} {unit}".strip())
