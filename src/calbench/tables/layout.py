"""Where the header is, and where the data begin and end. Every row left out is on record."""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from operator import itemgetter

from calbench.tables.cells import (
    RULE,
    is_comment,
    is_data,
    is_number,
    is_value,
    known_unit,
    trimmed,
)
from calbench.tables.errors import TableError, quoted
from calbench.tables.grid import Grid, Row, check_size
from calbench.tables.header_rows import HeaderRows, find_header_rows, names_in, read_headers
from calbench.tables.headers import bare_unit, key, read_header
from calbench.tables.notes import listed as listed
from calbench.tables.parsed import EMPTY, RULED, SUMMARY_ROW, Layout
from calbench.tables.settings_above import apply_settings, heed_remarks
from calbench.tables.times import is_time
from calbench.tables.words import EXTREME, NOMINAL, STANDARD, SUMMARY

_SAMPLE = 1000  # The data must begin within this many rows.
_NUMBER_START = frozenset("0123456789+-")
_COMMENT = "a comment"


def find_layout(grid: Grid, included: set[int]) -> Layout:
    """Tell the header and the data from titles, settings, comments and totals.

    The `included` rows are data, whatever they look like.
    """
    top = [trimmed(row) for row in grid.rows[:_SAMPLE]]
    check_size(columns=max(map(len, top), default=0))
    if all(not row or is_comment(row) for row in top):
        raise TableError(f"there is no table: it is empty, or begins below row {_SAMPLE}.")
    anchor, values = _typical_row(top)
    found: int | None
    if values and _numbers_the_columns(top, anchor):
        found, start, anchor = anchor, anchor + 1, anchor + 1
    else:
        found, start = _header_above(top, anchor, values) if values else (anchor, anchor + 1)
    header = None if found is None else HeaderRows(found, None, (), ())
    if found is not None and values:
        header = find_header_rows(top, found, anchor, aligned=grid.separator != " ")
        start = header.start
    names = () if header is None else names_in(top[header.names])

    skipped: dict[str, list[int]] = defaultdict(list)
    above = [index for index in range(start if header is None else header.names) if top[index]]
    for index in above:
        numbers = len(_values(top[index])) > 1
        why = "numbers above the header that was used" if numbers else "above the table"
        skipped[why].append(grid.lines[index])
    if header is not None:
        skipped["a further row of the header"] = [grid.lines[index] for index in header.below]
    repeats = {_folded(row) for row in top[:start] if row and not any(map(is_number, row))}
    repeats |= {_folded(top[index]) for index in (header.below if header else ())}
    kept = _data_rows(grid, start, min(values, default=0), repeats, skipped, included)
    _drop_footer(grid, kept, top[anchor], skipped, included)
    if not kept:
        raise TableError(f"there are no rows of data below {quoted(' '.join(top[anchor]))}.")

    notes = []
    if header is None:
        notes.append("There is no header row, so the columns are named 1, 2, 3 and so on.")
    elif header.units is not None:
        notes.append(f"Took the units from row {grid.lines[header.units]}.")
    elif any(map(is_data, names)):
        line = grid.lines[header.names]
        notes.append(f"Took row {line} as the header, although it holds numbers.")
    width = len(top[anchor]) if header is None else max(len(grid.rows[header.names]), len(names))
    if header is not None and grid.separator == ",":
        # A cell too many may be half of a decimal comma, unless an empty column sets it apart.
        narrow = max(len(names), min(width, len(top[anchor])))
        beyond = [row[narrow] for row in top[start:] if len(row) > narrow]
        width = width if beyond and not any(beyond) else narrow
    if kept[-1] - kept[0] == len(kept) - 1:  # The usual case, and far quicker.
        rows, lines = grid.rows[kept[0] : kept[-1] + 1], grid.lines[kept[0] : kept[-1] + 1]
    else:
        rows, lines = [grid.rows[index] for index in kept], [grid.lines[index] for index in kept]
    cells = _columns(rows, lines, width, grid.separator, notes)
    cells += [("",) * len(rows)] * (len(names) - len(cells))
    if header is None:
        headers = [read_header(str(place)) for place in range(1, len(cells) + 1)]
    else:
        headers = read_headers(top, header, top[anchor], len(cells))
    layout = Layout(headers, cells, lines, skipped, notes)
    apply_settings(layout, [(grid.lines[index], top[index]) for index in above])
    remarks = (line for why in (_COMMENT, SUMMARY_ROW) for line in skipped[why])
    heed_remarks(layout, (grid.rows[bisect_left(grid.lines, line)] for line in remarks))
    return layout


def _numbers_the_columns(top: list[Row], anchor: int) -> bool:
    """Whether the row heads a column for each day: with their dates, or with 1, 2, 3."""
    row, below = top[anchor], top[anchor + 1 : anchor + 3]
    if len(row) < 2 or len(below) < 2 or _has_header(top[:anchor], len(row)):
        return False
    if not all(each and all(is_number(cell) for cell in each if cell) for each in below):
        return False
    counted = row == tuple(map(str, range(1, len(row) + 1))) and len(row) > 2
    whole = any(cell.isdigit() for each in below for cell in each)
    return all(map(is_time, row)) or (counted and not whole)


def _values(row: Row) -> tuple[int, ...]:
    if is_comment(row) or RULE.fullmatch("".join(row)):
        return ()
    return tuple(i for i, cell in enumerate(row) if is_data(cell))


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _folded(row: Row) -> Row:
    return tuple(map(key, row))


def _typical_row(top: list[Row]) -> tuple[int, tuple[int, ...]]:
    """An early row of the commonest pattern of values, and the columns that hold them."""
    patterns = [_values(row) for row in top]
    weights: dict[tuple[int, ...], float] = defaultdict(float)
    settings, counts = set(), Counter(patterns)
    for index, (row, pattern) in enumerate(zip(top, patterns, strict=True)):
        sentence = pattern and pattern[0] and counts[pattern] == 1 and 2 * len(pattern) < len(row)
        if sentence or (len(pattern) == 1 and (any(row[: pattern[0]]) or is_time(row[-1]))):
            settings.add(index)  # "Range,10" or a date: data only if the file has nothing better.
            weights[pattern] += (1 + index / _SAMPLE) / (2 * _SAMPLE)
        elif pattern:
            weights[pattern] += len(pattern)
    if not weights:  # Words alone: the header is the first row of the usual width.
        rows = [index for index, row in enumerate(top) if row and not is_comment(row)]
        widths = Counter(len(top[index]) for index in rows)
        usual = max(widths, key=lambda width: widths[width] * width, default=0)
        return next((index for index in rows if len(top[index]) >= usual), 0), ()
    best = max(weights, key=lambda pattern: weights[pattern])
    matching = [index for index, pattern in enumerate(patterns) if pattern == best]
    if certain := [index for index in matching if index not in settings]:
        return certain[0], best
    if wide := [index for index in matching if len(top[index]) > 2]:
        return wide[0], best
    # Rows like "AC,1.5" look just like settings. Take the first block with a header of its own.
    headed = [i for i in matching if i and top[i - 1] and not patterns[i - 1]]
    apart = [i for i in headed if i > 1 and not top[i - 2] and _filled(top[i - 1]) > 1]
    return (apart or headed or matching)[0], best


def _header_above(top: list[Row], anchor: int, values: tuple[int, ...]) -> tuple[int | None, int]:
    """The header's index, if there is one, and the index at which the data begins."""
    width = len(top[anchor])
    commented = None
    start = anchor
    for index in range(anchor - 1, -1, -1):
        row = top[index]
        if not row or RULE.fullmatch("".join(row)):
            continue
        if is_comment(row):
            names = names_in(row)
            # A logger heads its counter with #, and may leave its last columns empty.
            wider = len(names) > width and (row[0] == "#" or len(names) in map(len, top[anchor:]))
            fits = (len(names) == width or wider) and not any(map(is_data, names))
            fits = fits and not RULE.fullmatch("".join(names))
            if commented is None and fits and (width > 1 or " " not in read_header(names[0]).name):
                commented = index
            continue
        found = _values(row)
        if not any(map(is_value, row)) and any(known_unit(bare_unit(cell)) for cell in row):
            found = ()  # In a row of units, a dash is no missing reading.
        if len(row) == width == 1 and index and top[index - 1] and re.search(r"[.,]\d", row[0]):
            found = values  # A mistyped first reading, such as "l.5", is no header.
        words = [i for i in values if i < len(row) and row[i] and i not in found]
        wide_enough = _filled(row) >= min(2, len(values)) or (not row[0] and len(row) >= width)
        if words and not set(found) & set(values) and wide_enough:
            if commented is None or len(row) >= width:
                return index, index + 1
            break
        if commented is not None:
            break
        # Numbers among the names: frequencies across the top, or meters called 3458A.
        named = len(row) == width > 2 and values[0] in words and not NOMINAL.fullmatch(row[0])
        if named and not _has_header(top[:index], width):
            return index, index + 1
        if found and not words and (len(row) > 1 or not is_time(row[0])):
            start = index
        elif not found and not _has_header(top[:index], width):
            break
    return (None, start) if commented is None else (commented, commented + 1)


def _has_header(rows: list[Row], width: int) -> bool:
    return any(len(row) >= width and not _values(row) and not is_comment(row) for row in rows)


def _data_rows(
    grid: Grid,
    start: int,
    column: int,
    repeats: set[Row],
    skipped: dict[str, list[int]],
    included: set[int],
) -> list[int]:
    rows = grid.rows[start:]
    if not column and all(rows):  # A clean log is known in bulk, by how its rows begin.
        beginnings = set(map(itemgetter(slice(2)), map(itemgetter(0), rows)))
        if all(text[:1] in _NUMBER_START and text != "--" for text in beginnings):
            return list(range(start, len(grid.rows)))
    kept = []
    blank = []
    for index, row in enumerate(rows, start):
        # Nearly every row passes this first test, which is what makes a long file quick.
        cell = row[column].lstrip() if len(row) > column else ""
        if cell[:1] in _NUMBER_START and cell[:2] != "--" and row[0].lstrip()[:1] not in ("#", "/"):
            kept.append(index)
        elif not (row := trimmed(row)):
            blank.append(index)
        elif grid.lines[index] in included:
            kept.append(index)
        elif _folded(row) in repeats:
            skipped["a repeat of the header or the title"].append(grid.lines[index])
        elif kept and row[1:] and _sums_up(row, grid.rows[kept[-1]]):
            skipped[SUMMARY_ROW].append(grid.lines[index])
        elif is_comment(row):
            skipped[_COMMENT].append(grid.lines[index])
        elif RULE.fullmatch("".join(row)) and (not kept or _filled(row) > 1 or len(row[0]) > 4):
            skipped[RULED].append(grid.lines[index])
        else:
            kept.append(index)
    skipped[EMPTY] = [grid.lines[index] for index in blank if kept and index < kept[-1]]
    return kept


def _is_figure(cell: str) -> bool:
    """A filter that is set to "none" is no missing number."""
    return is_data(cell) and cell.strip().casefold() != "none"


def _sums_up(row: Row, reading: Row) -> bool:
    """Whether it has such a word in place of a number. A whole STD or Max row is judged later."""
    if not _is_figure(reading[0]) or not (SUMMARY.fullmatch(row[0]) or EXTREME.fullmatch(row[0])):
        return False
    may_name = STANDARD.fullmatch(row[0]) or EXTREME.fullmatch(row[0])
    return not (may_name and _values(row) == _values(trimmed(reading))[1:])


def _drop_footer(
    grid: Grid,
    kept: list[int],
    typical: Row,
    skipped: dict[str, list[int]],
    included: set[int],
) -> None:
    """Leave out closing remarks, and a Mean or Total that has not the shape of a reading."""
    dropped, footer = [], 0
    values = tuple(place for place in _values(typical) if _is_figure(typical[place]))
    for index in reversed(kept[max(len(kept) - 20, 1) :]):
        row = trimmed(grid.rows[index])
        cells = [cell for cell in row if cell]
        # Between spaces, a sentence falls into several cells.
        whole = len(cells) == 1 or (grid.separator == " " and len(set(cells)) == len(cells))
        remark = len(values) > 1 and whole and not any(map(is_data, cells))
        if grid.lines[index] in included or not (remark or SUMMARY.fullmatch(cells[0])):
            break
        found = set(_values(row))
        # Among names, it may be a name too. Its numbers will show that.
        named = bool(found) and found <= set(values) and row.index(cells[0]) < values[0]
        named = named and (grid.separator != " " or len(row) == len(grid.rows[kept[0]]))
        if not (named or (found and STANDARD.fullmatch(cells[0]) and found == set(values[1:]))):
            dropped.append(index)
        footer += 1
    body = kept[max(len(kept) - footer - _SAMPLE, 0) : len(kept) - footer]
    # Where such words label ordinary rows too, they are data.
    if dropped and not any(SUMMARY.fullmatch(grid.rows[index][0].strip()) for index in body):
        kept[-20:] = [index for index in kept[-20:] if index not in dropped]
        skipped[SUMMARY_ROW] += [grid.lines[index] for index in dropped]


def _columns(
    rows: list[Row], lines: list[int], width: int, separator: str, notes: list[str]
) -> list[Row]:
    short = []
    even = set(map(len, rows)) == {width}
    widest = width * even
    for index, row in enumerate(() if even else rows):
        if len(row) > width:
            row = rows[index] = row[:width] + trimmed(row[width:])
        if len(row) > widest:
            widest = len(row)
        if len(row) == width:
            continue
        # A cell too many, or one too few between spaces, may have moved its neighbours.
        if separator == " " or (separator and any(map(is_data, row[width:]))):
            mend = "Separate the cells with semicolons or tabs." if separator in ", " else ""
            raise TableError(
                f"row {lines[index]} has {len(row)} cell(s) where the table has {width}: "
                f"{quoted(separator.join(row))}. {mend}".strip()
            )
        if separator and len(row) < width:
            short.append(lines[index])
    check_size(columns=widest, cells=widest * len(rows))
    if short and len(short) < len(rows):
        notes.append(f"Cells missing at the end of {listed(short)} count as empty.")
    if not even:
        rows = [row if len(row) == widest else row + ("",) * (widest - len(row)) for row in rows]
    columns = [tuple(map(itemgetter(place), rows)) for place in range(widest)]
    while columns and not any(map(str.strip, columns[-1])):
        columns.pop()
    return columns
