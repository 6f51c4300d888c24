"""LabVIEW measurement files (.lvm), read by their own headers.

After the file's header come segments. Each has a header with a cell for each channel, a row of
names that begins with X_Value, and rows of data.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from difflib import get_close_matches

from calbench.tables.cells import is_number, known_unit, trimmed
from calbench.tables.errors import QuantityError, TableError, quoted
from calbench.tables.grid import Grid, Row, Stored
from calbench.tables.headers import read_header
from calbench.tables.notes import Caution, listed
from calbench.tables.parsed import Layout
from calbench.tables.times import parse_time

_END, _X = "***End_of_Header***", "X_Value"
_FIRST_END = re.compile(r'(?m)^"?\*\*\*End_of_Header\*\*\*')
_SEPARATOR = re.compile(r'(?m)^"?(?:Separator|Channels|Writer_Version|X_Value)"? *([\t,;|])')
_NUMBER_START = frozenset("0123456789+-.")
_TIME = "Time stamp"
_SAME_MOMENT = 0.5  # Seconds by which one scan's channels may follow one another.


def labview_separator(text: str) -> str | None:
    """None if the text is not such a file."""
    found = _FIRST_END.search(text, 0, 100_000) and _SEPARATOR.search(text, 0, 100_000)
    return found[1] if found else None


def is_labview(grid: Grid) -> bool:
    return any(row and row[0].strip() == _END for row in grid.rows[:1000])


@dataclass
class _Segment:
    tags: dict[str, Row]
    names: Row
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    @property
    def channels(self) -> list[int]:
        return [i for i, name in enumerate(self.names) if name not in (_X, "Comment")]

    def tag(self, name: str, place: int) -> str:
        cells = self.tags.get(name, ())
        return cells[place] if place < len(cells) else ""

    def column(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self.rows]


def labview_layout(grid: Grid) -> Layout:
    layout = Layout([], [], [])
    segments, decimal = _segments(grid)
    if not segments:
        raise TableError("this LabVIEW file has no rows of data.")
    layout.decimal = decimal if decimal in (".", ",") else None
    layout.lines = [line for segment in segments for line in segment.lines]
    # A column is known by its name, and by how many of that name stand before it.
    found: dict[tuple[str, int], list[tuple[int, list[str], str]]] = {}
    start = 0
    for segment in segments:
        for place, name in enumerate(segment.names):
            cells = _x_values(segment) if place == 0 and name == _X else segment.column(place)
            unit = _x_unit(segment, place) if name == _X else segment.tag("Y_Unit_Label", place)
            parts = found.setdefault((name, segment.names[:place].count(name)), [])
            parts.append((start, cells, _unescaped(unit) if name != "Comment" else ""))
        start += len(segment.rows)
    for (name, twins), parts in found.items():
        _add_column(layout, f"{name} {twins + 1}" if twins else name, parts)
    _add_times(layout, segments)
    if not any(layout.cells[0]):
        layout.notes.append("X_Value is empty: the file does not say when each row was read.")
    count = f", in {len(segments)} segments" * (len(segments) > 1)
    layout.notes.append(f"Read as a LabVIEW file{count}, whose data are {listed(layout.lines)}.")
    return layout


def _segments(grid: Grid) -> tuple[list[_Segment], str]:
    segments: list[_Segment] = []
    tags: dict[str, Row] = {}
    in_header, special, decimal, names = True, False, "", Row()
    named = False  # Whether the present header has had its row of names.
    for row, line in zip(grid.rows, grid.lines, strict=True):
        first = row[0].strip() if row else ""
        if not (in_header or special) and (first[:1] in _NUMBER_START or not first):
            if not "".join(row).strip():
                continue
            if "Channels" in tags and not named:
                raise TableError(
                    f"the row of names, which begins with {_X}, is missing above row {line}."
                )
            if tags or not segments or segments[-1].names is not names:
                width = max(
                    int(re.sub(r"\D", "", "".join(tags.get("Channels", ())[1:2]))[:3] or 0), 1
                )
                names = names or (_X, *(f"Channel {n}" for n in range(1, max(width + 1, len(row)))))
                inherited = (
                    {"Y_Unit_Label": segments[-1].tags.get("Y_Unit_Label", ())} if segments else {}
                )
                same = bool(segments) and segments[-1].names == names
                segments.append(_Segment((inherited if same else {}) | tags, names))
                tags, named = {}, False
            if len(row) > len(names) and names[-1] != "Comment" and len(trimmed(row)) > len(names):
                raise TableError(f"row {line} has more cells than the channels: {quoted(row)}.")
            segments[-1].rows.append(row)
            segments[-1].lines.append(line)
            continue
        if first in ("***Start_Special***", "***End_Special***"):
            special = first == "***Start_Special***"
        elif special:
            continue
        elif first == _X:
            names, in_header, named = tuple(map(_unescaped, trimmed(row))), False, True
            _check_names(names, tags, line)
        elif first == _END:
            in_header = False
        elif first == "Decimal_Separator":  # A comma there may have been taken for a separator.
            decimal = "".join(row[1:2]).strip()
        elif not in_header and segments and not re.fullmatch(r"[A-Z][\w ]*", first):
            raise TableError(f"row {line} begins with {quoted(first)}, which is not a number.")
        elif is_number(first or "".join(row[1:2])) or _is_misspelt(first):
            raise TableError(
                f"the LabVIEW header is damaged at or above row {line}: {quoted(' '.join(row))}. "
                "Use the file as LabVIEW wrote it."
            )
        elif first:
            tags[first], in_header = tuple(cell.strip() for cell in row), True
    if in_header and segments and tags:
        raise TableError(f"the header that begins after row {segments[-1].lines[-1]} has no end.")
    return segments, decimal


def _is_misspelt(tag: str) -> bool:
    """Whether it is nearly a tag without which the numbers would be misread."""
    vital = ("Y_Unit_Label", "X_Unit_Label", "Decimal_Separator", _X, _END)
    return tag not in vital and bool(get_close_matches(tag, vital, cutoff=0.8))


def _check_names(names: Row, tags: dict[str, Row], line: int) -> None:
    stated = _number("".join(tags.get("Channels", ())[1:2])) or 0
    if (found := len(_Segment(tags, names).channels)) < stated:
        raise TableError(f"row {line} names {found} channel(s), and its header says {stated:g}.")


def _unescaped(text: str) -> str:
    """A separator or a line end within a text is written as its code, such as \\2C."""
    return re.sub(r"\\(2C|09|0A|0D|5C)", lambda code: chr(int(code[1], 16)), text)


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _x_unit(segment: _Segment, place: int) -> str:
    timed = segment.tag("X_Dimension", place + 1) in ("Time", "")
    return segment.tag("X_Unit_Label", place + 1) or "s" * timed


def _x_values(segment: _Segment) -> list[str]:
    """As written; or from the start and the step, where they hold for every channel and row."""
    if any(written := segment.column(0)):
        return written
    axes = {
        tuple(_number(segment.tag(name, place)) for name in ("X0", "Delta_X", "Samples"))
        for place in segment.channels
    }
    start, step, samples = axes.pop() if len(axes) == 1 else (None, None, None)
    # With one header for many writes, the pauses between those are not on record.
    if start is None or step is None or samples is None or samples < len(written):
        return written
    return [Stored(f"{start + row * step:.15g}") for row in range(len(written))]


def _add_column(layout: Layout, name: str, parts: list[tuple[int, list[str], str]]) -> None:
    units = list(dict.fromkeys(unit for _, _, unit in parts))
    cells = [""] * len(layout.lines)
    # Where a channel changes its unit from one segment to the next, each cell gets its own.
    mixed = len(units) > 1 and all(map(known_unit, units))
    for start, own, unit in parts:
        cells[start : start + len(own)] = [c and f"{c} {unit}" for c in own] if mixed else own
    if name == "Comment":
        cells = list(map(_unescaped, cells))
    if name != "Comment" or any(cells):
        unit = "" if mixed else " or ".join(u or "none" for u in units) if units[1:] else units[0]
        layout.headers.append(read_header(name, unit))
        layout.cells.append(tuple(cells))


def _in_step(segment: _Segment, start: datetime) -> bool:
    """Whether every channel has the start, the rate and the X values of the first."""
    first, *others = segment.channels
    step = _number(segment.tag("Delta_X", first))
    slack = min((step or 0) / 2, _SAME_MOMENT)
    for place in others:
        own = f"{segment.tag('Date', place)} {segment.tag('Time', place)}".strip()
        if own and abs((parse_time(own) - start).total_seconds()) > slack:
            return False
        if segment.names[place - 1] != _X:
            if _number(segment.tag("Delta_X", place)) not in (step, None):
                return False
            continue
        pairs = zip(*(map(_number, segment.column(i)) for i in (0, place - 1)), strict=True)
        if any(a is not None and b is not None and abs(a - b) > slack for a, b in pairs):
            return False
    return True


def _add_times(layout: Layout, segments: list[_Segment]) -> None:
    """A last column with each row's date and time: the segment's, plus the time since its start."""
    stamps: list[str] = []
    for segment in segments:
        if not segment.channels or segment.names[0] != _X or _x_unit(segment, 0) != "s":
            return
        day, clock = (segment.tag(name, segment.channels[0]) for name in ("Date", "Time"))
        seconds = [x for x in map(_number, _x_values(segment)) if x is not None]
        if not (day and clock) or len(seconds) < len(segment.rows):
            return
        try:
            start: datetime = parse_time(f"{day} {clock}")
            if not _in_step(segment, start):
                note = (
                    "The channels were read at different times, so a row has no one time. Choose "
                    f"a channel's rows by its own {_X} column, if it has one."
                )
                layout.notes.append(Caution(note))
                return
            stamps += [str(start + timedelta(seconds=x - seconds[0])) for x in seconds]
        except (QuantityError, OverflowError, ValueError):
            return
    layout.headers.append(read_header(_TIME))
    layout.cells.append(tuple(stamps))
