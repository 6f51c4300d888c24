"""A certificate's table with its frequencies across the top, put into one row for each value.

The uncertainties may stand in the cells ("3.5 ± 2.0"), in columns beside the values, in rows
below them, or in a second table of the same shape. A table may go on under a further header.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from calbench.tables.cells import is_data, is_gap, is_number, known_unit, trimmed
from calbench.tables.errors import QuantityError, TableError, quoted
from calbench.tables.grid import Grid, Row
from calbench.tables.headers import Header, key, read_header
from calbench.tables.numerals import Numeral
from calbench.tables.parsed import Layout

_LONGEST = 100_000  # Rows; a longer file is a log.
_UNCERTAINTY = re.compile(
    r"(?<![\w/])U(?![\w/])|(?i:uncert|incert|unsicher|niepewn|nejistot|неопредел|невизнач)"
)
_DELTA = re.compile(r"(?i)δ|delta|differen|diferen|różnic|разност")
_ERROR = re.compile(r"(?i)\berro|abweichung|błąd|погрешн")
_FREQUENCY = re.compile(r"(?<![\w.,])(\d[\d.,]*) ?([kMG]?Hz)\b")
_HERTZ = re.compile(r"(?<![\w])(?<!\d )[kMG]?Hz\b")
_RATIO = re.compile(r"[µμun]([VAΩ])/\1|\bppm\b|%(?! ?\))(?<!\d%)(?<!\d %)")
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-)\s*")


class _Column(NamedTuple):
    frequency: str  # with its unit
    part: str  # "value", "U" or "k"
    unit: str


@dataclass
class _Block:
    """One header, and the rows below it."""

    title: str
    leading: list[Header]  # Of the columns that say where, such as the range.
    across: dict[int, _Column]
    common: dict[int, _Column]  # A U or a k that serves the whole row.
    width: int
    rows: list[tuple[int, Row]] = field(default_factory=list)


def unfolded(grid: Grid) -> Layout | None:
    """None if the file has no such table."""
    if len(grid.rows) > _LONGEST or not (blocks := _blocks(grid, skipped := list[int]())):
        return None
    leading = _places(blocks[0])
    points: dict[tuple[str, ...], dict[str, str]] = {}
    lines: dict[tuple[str, ...], int] = {}
    for block in blocks:
        if [key(h.text) for h in _places(block).values()] != [
            key(h.text) for h in leading.values()
        ]:
            raise TableError(
                f"the table above row {block.rows[0][0]} has other columns than the first."
            )
        _read_block(block, points, lines)
    if not points:
        return None
    for point, given in points.items():
        if lacking := [part for part in ("value", "U") if part not in given]:
            raise TableError(f"row {lines[point]} has no {lacking[0]} at {point[-1]}.")
    about = " ".join(
        f"{b.title} {' '.join(c for _, row in b.rows[:1] for c in row)}" for b in blocks
    )
    name = "delta" if _DELTA.search(about) else "error" if _ERROR.search(about) else "value"
    parts = ["value", "U", *["k"] * any("k" in each for each in points.values())]
    headers = [*leading.values(), *map(read_header, ["frequency", name, *parts[1:]])]
    rows = [(*point, *(found.get(part, "") for part in parts)) for point, found in points.items()]
    note = f"The frequencies stand across the top. The table gives {len(rows)} values."
    cells = list(zip(*rows, strict=True))
    return Layout(headers, cells, list(lines.values()), {"not a row of values": skipped}, [note])


def _blocks(grid: Grid, skipped: list[int]) -> list[_Block]:
    blocks: list[_Block] = []
    title: list[str] = []
    above: Row = ()
    for line, row in zip(grid.lines, map(trimmed, grid.rows), strict=True):
        if not blocks and _is_plain_table(above, row, grid.separator):
            return []
        if row and not row[0] and not (blocks and not title):  # Its names stand in the row above.
            start = next(place for place, cell in enumerate(row) if cell)
            row = (*above[:start], *row[start:]) if len(above) >= start else row
        above = row or above
        if block := _header(row, " ".join(title), blocks[-1] if blocks else None):
            blocks.append(block)
            title = []
        elif blocks and _is_row_of(blocks[-1], row):
            if grid.separator == " " and len(row) != blocks[-1].width:
                raise TableError(
                    f"row {line} has {len(row)} cells, and its header {blocks[-1].width}."
                )
            blocks[-1].rows.append((line, row))
        elif blocks and not blocks[-1].rows and len(row) > min(blocks[-1].across) + 1:
            blocks[-1] = _with_second_row(blocks[-1], row)
        elif row:
            title.append(" ".join(row))
            skipped.append(line)
    return [block for block in blocks if block.rows]


def _is_plain_table(header: Row, row: Row, separator: str) -> bool:
    """Whether these begin a table with a row for each value, which could pass for frequencies."""
    if not row or not row[0] or any(map(is_data, header)) or not any(map(is_number, row)):
        return False
    if separator == " ":  # A title is cut into words too.
        return len(header) == len(row) and any(read_header(c).name in ("U", "u") for c in header)
    return len(header) >= len(row) and len(list(filter(_FREQUENCY.search, row))) < 2


def _is_row_of(block: _Block, row: Row) -> bool:
    cells = [row[place] for place in block.across if place < len(row) and row[place]]
    return any(map(is_data, cells)) and all(is_data(c) or len(c) < 4 for c in cells)


def _header(row: Row, title: str, before: _Block | None) -> _Block | None:
    """Names, and then at least two frequencies. Bare numbers need Hz in a name or a title."""
    if not row or is_data(row[0]):
        return None
    named = [place for place, cell in enumerate(row) if _FREQUENCY.search(cell)]
    bare = [place for place, cell in enumerate(row) if is_number(cell) and not Numeral(cell).rest]
    hertz = _HERTZ.findall(f"{title} {' '.join(row)}")
    places = named or (bare if hertz else [])
    if len(places) < 2 or not all(map(_is_name, row[: places[0]])) or (named and bare):
        return None
    if named and any(is_data(cell) for place, cell in enumerate(row) if place not in named):
        return None
    if (
        not named
        and before
        and any(_part(cell) != "value" or _DELTA.search(cell) for cell in row[: places[0]])
    ):
        return None
    across, common, last = {}, {}, ""
    trailing = not any(place not in places and row[place] for place in range(places[0], places[-1]))
    for place in range(places[0], len(row)):
        cell = row[place]
        if found := _FREQUENCY.search(cell):
            last, cell = f"{found[1]} {found[2]}", _FREQUENCY.sub("", cell).strip(" ,@_")
        elif place in places:
            last, cell = f"{cell} {hertz[-1]}", ""
        elif not cell:
            continue
        elif _part(cell) == "value":
            return None
        elif trailing:
            common[place] = _Column("", _part(cell), _unit(cell))
            continue
        across[place] = _Column(last, _part(cell), _unit(cell))
    if len({column.frequency for column in across.values()}) < 2:
        return None
    # A corner such as "voltage [V] \ f [kHz]" names both the column and the row.
    leading = [read_header(re.split(r"\s*\\\s*", cell)[0]) for cell in row[: places[0]]]
    title = " ".join([title, *(row[place] for place in across if _DELTA.search(row[place]))])
    return _Block(title, leading, across, common, len(row))


def _is_name(cell: str) -> bool:
    return not is_data(cell)


def _with_second_row(block: _Block, row: Row) -> _Block:
    """A row such as δ, U, δ, U below frequencies that each span two columns; or one of units."""
    across, frequency = {}, ""
    for place in range(min(block.across), len(row)):
        known = block.across.get(place)
        frequency = known.frequency if known else frequency
        if row[place] and place not in block.common:
            part = known.part if known and known.part != "value" else _part(row[place])
            across[place] = _Column(
                frequency, part, _unit(row[place]) or (known.unit if known else "")
            )
    leading = [
        read_header(header.text, cell)
        if known_unit(cell.strip("[]()"))
        else read_header(cell or header.text)
        for header, cell in zip(block.leading, row, strict=False)
    ]
    title = " ".join([block.title, *filter(_DELTA.search, row)])
    return _Block(title, leading, across, block.common, len(row))


def _part(text: str) -> str:
    if key(read_header(text).name) == "k":
        return "k"
    if read_header(text).name == "u":
        raise TableError('"u" is a standard uncertainty. Write U, and give its k, which may be 1.')
    return "U" if _UNCERTAINTY.search(text) or text.startswith("±") else "value"


def _unit(text: str) -> str:
    found = _RATIO.search(text)
    return found[0] if found else read_header(f"x {text}").unit if text.endswith((")", "]")) else ""


def _places(block: _Block) -> dict[int, Header]:
    """The leading columns, without one that says which rows are values and which uncertainties."""
    kinds = _kind_column(block)
    return {place: header for place, header in enumerate(block.leading) if place != kinds}


def _kind_column(block: _Block) -> int | None:
    labelled = (
        place
        for place in range(len(block.leading))
        if any(
            row[place] and _is_name(row[place]) and _part(row[place]) == "U"
            for _, row in block.rows
        )
    )
    return next(labelled, None)


def _read_block(
    block: _Block, points: dict[tuple[str, ...], dict[str, str]], lines: dict[tuple[str, ...], int]
) -> None:
    kinds, places = _kind_column(block), _places(block)
    # A title may speak of both, if the table itself tells them apart.
    own = {column.part for column in (*block.across.values(), *block.common.values())}
    both = any(_PLUS_MINUS.search(cell[1:]) for _, row in block.rows for cell in row)
    uncertain = kinds is None and "U" not in own and not both and _UNCERTAINTY.search(block.title)
    titled = {found[0] for found in _RATIO.finditer(block.title)}
    where = dict.fromkeys(places, "")
    for line, row in block.rows:
        where = {place: row[place] or where[place] for place in places}  # An empty one is as above.
        label = row[kinds] if kinds is not None else "U" * bool(uncertain)
        cells = (*row, *[""] * block.width)
        for place, column in block.across.items():
            if is_gap(cells[place]):
                continue
            unit = column.unit or _unit(label) or (min(titled) if len(titled) == 1 else "")
            part = column.part if column.part != "value" else _part(label)
            first, *spread = _PLUS_MINUS.split(cells[place].lstrip("± "), maxsplit=1)
            if spread and (suffix := _suffix(spread[0])) and not _suffix(first):
                unit = suffix
            found = [(part, first, unit), *(("U", text, unit) for text in spread)]
            if part == "value":
                found += [(c.part, cells[i], c.unit or unit) for i, c in block.common.items()]
            point = (*where.values(), column.frequency)
            lines.setdefault(point, line)
            for name, text, its_unit in found:
                if name in points.setdefault(point, {}):
                    raise TableError(
                        f"row {line} gives a second {name} at {column.frequency}: {quoted(text)}. "
                        "If these are uncertainties, write U in their title or beside their row."
                    )
                bare = name != "k" and is_number(text) and not _suffix(text)
                points[point][name] = f"{text} {its_unit}".strip() if bare and its_unit else text


def _suffix(text: str) -> str:
    try:
        return Numeral(text).rest
    except QuantityError:
        return ""
