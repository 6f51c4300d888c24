"""A header of several rows: names, groups above them, and units above or below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from calbench.tables.cells import RULE, is_comment, is_data, is_number, is_value, known_unit
from calbench.tables.grid import Row
from calbench.tables.headers import Header, bare_unit, read_header
from calbench.tables.words import NOMINAL, SUMMARY, UNIT_WORD


@dataclass(frozen=True)
class HeaderRows:
    """Indices of rows."""

    names: int
    units: int | None
    above: tuple[int, ...]
    below: tuple[int, ...]  # other than that of the units

    @property
    def start(self) -> int:
        """Of the data."""
        return max(self.names, self.units or 0, *self.below) + 1


def names_in(row: Row) -> Row:
    first = row[0].lstrip("#/ ") if is_comment(row) else row[0]
    return (first or row[0], *row[1:])


def find_header_rows(top: list[Row], found: int, anchor: int, aligned: bool) -> HeaderRows:
    """`found` is the lowest row of words alone, and `anchor` a typical row of data.

    Unless the file's cells are `aligned`, a short row says nothing of which columns it is about.
    """
    data = top[anchor]
    spaced = not top[anchor - 1] and not any(top[anchor + 1 : anchor + 2]) and anchor > 2
    spaced = spaced and not any(top[max(found - 1, 0)])

    def neighbour(index: int, step: int) -> int | None:
        for other in range(index + step, -1 if step < 0 else anchor, step):
            if (top[other] or not spaced) and not RULE.fullmatch("".join(top[other])):
                return other if top[other] else None
        return None

    def is_units(index: int | None, names: int | None) -> bool:
        if index is None or names is None:
            return False
        return _is_units_row(names_in(top[index]), names_in(top[names]), data)

    upper = neighbour(found, -1)
    if upper is not None and is_units(found, upper):
        found = upper
    elif upper is not None and (highest := neighbour(upper, -1)) is not None:
        unfit_as_names = len(set(filter(None, top[found]))) < len(top[found])
        if unfit_as_names and is_units(upper, highest):
            found = highest  # Names, units, and then a word such as Avg under each.
    names = top.index(top[found])  # The one found may be a repeat.

    units, below, index = None, list[int](), neighbour(names, 1)
    while index is not None and len(below) < 2:
        if units is None and is_units(index, names):
            units = index
        elif _is_second_header(top[index], data):
            below.append(index)
        else:
            break
        index = neighbour(index, 1)
    above, index = list[int](), neighbour(names, -1)
    while index is not None and len(above) < 2:
        row = top[index]
        fits = len(row) == len(top[names]) or (aligned and 1 < len(row) < len(data))
        if not fits or len(row) == 1 or is_comment(row) or any(map(is_value, row)):
            break
        above.append(index)
        index = neighbour(index, -1)
    return HeaderRows(names, units, tuple(above), tuple(below))


def _is_units_row(row: Row, names: Row, data: Row) -> bool:
    if len(names) < len(row) or sum(map(bool, names)) < sum(bool(bare_unit(c)) for c in row):
        return False
    if any(map(is_value, names)) or any(map(is_number, row)):
        return False
    if re.fullmatch(rf"(?i){UNIT_WORD}:?", names[0]):  # "Unit, V" is a setting, and has no names.
        return False
    under = [cell for cell, value in zip(row, data, strict=False) if is_number(value)]
    stated = [cell for cell in under if bare_unit(cell)]
    known = [cell for cell in stated if known_unit(bare_unit(cell))]
    if not stated:
        return bool(under) and not any(map(bare_unit, row))  # Dashes alone
    if known and all(cell in known or cell[0] in "[(" for cell in stated):
        return True
    # Two cells such as "ms, value" could be names below a setting.
    enough = 2 * len(known) > len(stated) or (2 * len(known) == len(stated) and len(row) > 2)
    return enough and any(len(cell) > 1 for cell in known)


def _is_second_header(row: Row, data: Row) -> bool:
    """Words over most of the numbers. A first reading that failed has its time, or one word."""
    under = [cell for cell, value in zip(row, data, strict=False) if is_value(value)]
    said = [cell for cell in under if cell and not is_data(cell)]
    if is_comment(row) or not under or is_value(under[0]):
        return False
    if NOMINAL.fullmatch(row[0]) or SUMMARY.fullmatch(row[0]):
        return not any(map(is_value, row))
    numbers = sum(map(is_value, under))
    return len(said) > max(numbers, 1) and (not numbers or len(set(said)) > 1)


def read_headers(top: list[Row], rows: HeaderRows, data: Row, width: int) -> list[Header]:
    names = names_in(top[rows.names])
    units = () if rows.units is None else names_in(top[rows.units])
    headers = [
        read_header(name or str(place), unit)
        for place, name, unit in zip_longest(range(1, width + 1), names, units, fillvalue="")
    ][:width]
    numeric = [place for place, cell in enumerate(data[:width]) if is_number(cell)]
    for index in rows.below:
        groups = _spread(names, len(top[index]))
        for place, (cell, group) in enumerate(zip(top[index][:width], groups, strict=False)):
            if cell and not is_data(cell):
                headers[place] = _joined(headers[place], place, cell, group, lower=True)
                headers[place] = _with_unit(headers[place], _unit_in(cell) or _unit_in(group))
    for index in rows.above:
        headers = _under(top[index], headers, numeric, full=len(top[index]) == len(names))
    return headers


def _under(row: Row, headers: list[Header], numeric: list[int], *, full: bool) -> list[Header]:
    """The headers with what a row above them adds. That row may be a mere setting."""
    groups = _spread(row, len(headers))
    units = list(map(_unit_in, groups))
    # The last group has no end, so it may not reach as far as the table does.
    starts = [place for place, cell in enumerate(row) if cell]
    reach = starts[-1] + max(2, *(b - a for a, b in pairwise(starts)), 0)
    certain = all(units[place] for place in numeric[1:] if place < len(row))
    certain = certain and (len(numeric) > 1 or any(units[place] for place in numeric))
    found = []
    for place, (header, group, unit) in enumerate(zip(headers, groups, units, strict=True)):
        own = place < len(row) and row[place]
        if group and not known_unit(bare_unit(group)):
            header = _joined(header, place, group if own and full else "", group, lower=False)
        if unit and place in numeric and not header.unit and not header.unknown:
            if certain and place < reach and (own or not known_unit(bare_unit(group))):
                header = _with_unit(header, unit)
            elif (known := known_unit(unit)) is None or known.scale != 1:
                header = replace(header, above=unit)
        found.append(header)
    return found


def _spread(row: Sequence[str], width: int) -> list[str]:
    """A merged cell is saved in the first of its columns."""
    cells = [*row[:width], *[""] * (width - len(row))]
    for place in range(1, width):
        cells[place] = cells[place] or cells[place - 1]
    return cells


def _joined(header: Header, place: int, cell: str, group: str, *, lower: bool) -> Header:
    """The column answers to its name in either row, and to both together, as in "Left V"."""
    other, group = read_header(cell).name, read_header(group).name
    if header.text == str(place + 1) and other:
        header = replace(header, text=cell, name=other)
    both = f"{group} {other if lower else header.name}"
    return replace(header, aliases=(*header.aliases, *filter(None, [other]), both))


def _unit_in(cell: str) -> str:
    """One in brackets, or one that stands alone. "Run 3 of 100 ohm" has none."""
    if len(bare := bare_unit(cell)) > 1 and known_unit(bare):
        return bare
    header = read_header(cell)
    return header.unit if cell.endswith((")", "]")) or " / " in cell else ""


def _with_unit(header: Header, unit: str) -> Header:
    if not unit or header.unknown or known_unit(unit) == known_unit(header.unit):
        return header
    if header.unit:
        return replace(header, unit="", unknown=f"{header.unit} or {unit}")
    return replace(header, unit=unit)
