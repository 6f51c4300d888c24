"""What the settings above a table say about its columns: their units, and the time zone."""

import re
from collections.abc import Iterable
from dataclasses import replace

from calbench.tables.cells import known_unit
from calbench.tables.column_roles import find_roles
from calbench.tables.grid import Row
from calbench.tables.headers import bare_unit, key, looks_like_unit, read_header, stem
from calbench.tables.notes import Caution
from calbench.tables.parsed import Layout
from calbench.tables.words import TIME_NAME, UNIT_WORD

_STATEMENT = re.compile(
    rf"(?i)(?:(?:(?P<of>[^\W_]+)[ _-])?(?<![^\W_]){UNIT_WORD}(?![^\W_])(?:_label| of measure\w*)?"
    r"[:=|\s]*|\b(?:values|readings|data) (?:are )?in )"
    r"[\[(]?(?=(?P<unit>[^,;|)\]]+))"
)
# Words before "unit" that do not narrow it to some columns.
_OF_ALL = {"", "y", "vertical", "measurement", "measure", "reading", "data", "display", "value"}
_OF_ALL |= {"the", "all", "primary", "engineering", "channel", "output"}
_ZONE = re.compile(r"(?i)time ?zone|zeitzone|utc offset")


def apply_settings(layout: Layout, rows: list[tuple[int, Row]]) -> None:
    """`rows` stand above the header, each with its number in the file."""
    layout.zone = next((" ".join(row) for _, row in rows if _ZONE.search("".join(row[:1]))), "")
    texts = [(line, row, " | ".join(row)) for line, row in rows]
    texts = [each for each in texts if _STATEMENT.search(each[2])]
    titled = [(line, row[0]) for line, row in rows[-1:] if len(row) == 1 and row[0][-1] in ")]"]
    _warn_of_lone_units(
        layout, [each for each in rows if not _STATEMENT.search(" | ".join(each[1]))]
    )
    if not texts and not titled:
        return
    roles = find_roles(layout)
    stated: dict[int, dict[str, tuple[int, bool]]] = {}  # By column and unit: row, and certainty.
    found = [(line, "", read_header(title).unit, False) for line, title in titled]
    for line, row, text in texts:
        if own := _one_for_each(row, len(layout.headers)):
            for place, unit in own.items():
                stated.setdefault(place, {})[unit] = line, True
        else:
            found += [
                (line, m["of"] or "", _unit_at_start(m["unit"]), True)
                for m in _STATEMENT.finditer(text)
            ]
    for line, of, unit, explicit in found:
        known = known_unit(unit)
        if unit == "1" or not (known or (looks_like_unit(unit) and unit.isupper())):
            continue
        places, certain = _columns_meant(
            layout, roles.measured, of, known is not None and known.name == "s"
        )
        for place in places:
            stated.setdefault(place, {})[unit] = line, certain and explicit and known is not None
    for place, units in stated.items():
        _apply(layout, place, units)


def _warn_of_lone_units(layout: Layout, rows: list[tuple[int, Row]]) -> None:
    """A setting whose value is a unit such as mV may say "unit" in a language that is not known."""
    for line, row in rows:
        said = [part.strip() for cell in row for part in re.split("[:=]", cell) if part.strip()]
        unit = known_unit(bare_unit(said[1])) if len(said) == 2 else None
        if unit is None or unit.scale == 1:
            continue
        headers = (layout.headers[place] for place in find_roles(layout).measured)
        if bare := [header.name for header in headers if not (header.unit or header.unknown)]:
            note = (
                f"Row {line} says {said[1]}, which is not taken as the unit of {', '.join(bare)}. "
                f'If it is that, rename the column, as in "{bare[0]} [{bare_unit(said[1])}]".'
            )
            layout.notes.append(Caution(note))


def heed_remarks(layout: Layout, rows: Iterable[Row]) -> None:
    """A unit that is stated among the readings or below them may hold for only some of them."""
    found = (match for row in rows for match in _STATEMENT.finditer(" | ".join(row)))
    for of, text in {(match["of"] or "", _unit_at_start(match["unit"])) for match in found}:
        if (unit := known_unit(text)) is None or text == "1":
            continue
        for place in find_roles(layout).measured if of.casefold() in _OF_ALL else ():
            header = layout.headers[place]
            own = known_unit(header.unit)
            if own is None and unit.scale != 1:
                layout.headers[place] = replace(header, above=text)
            elif own is not None and own.name == unit.name and own != unit:
                layout.headers[place] = replace(header, unit="", unknown=f"{header.unit} or {text}")


def _unit_at_start(text: str) -> str:
    """The longest, since "degrees Celsius" is no angle."""
    said = text.split()
    tries = [" ".join(said[:count]).rstrip(".") for count in (3, 2, 1)]
    return next(filter(known_unit, tries), tries[-1])


def _one_for_each(row: Row, width: int) -> dict[int, str]:
    """From a row such as "Units, mV, °C". Its first cell may stand over a column, or before all."""
    units = [bare_unit(cell) for cell in row[1:]]
    if sum(known_unit(unit) is not None for unit in units) < 2 or len(row) > width + 1:
        return {}
    first = 0 if len(row) > width else 1
    return {place: unit for place, unit in enumerate(units, first) if unit}


def _columns_meant(
    layout: Layout, measured: list[int], of: str, of_time: bool
) -> tuple[list[int], bool]:
    """The columns that a stated unit may be about, and whether it surely is."""
    names = [header.name for header in layout.headers]
    if of_time and (timed := [i for i, name in enumerate(names) if TIME_NAME.search(name)]):
        return timed, True
    if of.casefold() not in _OF_ALL:
        named = [i for i in measured if key(names[i])[:4] == key(of)[:4]]
        return named or measured, bool(named)
    bare = [i for i in measured if not layout.headers[i].unit]
    return bare, len({stem(names[i]) for i in bare}) == 1 and (
        len(bare) == 1 or bool(stem(names[bare[0]]))
    )


def _apply(layout: Layout, place: int, units: dict[str, tuple[int, bool]]) -> None:
    header = layout.headers[place]
    if header.unit or header.unknown:
        return
    sure = {known_unit(unit): (unit, line) for unit, (line, certain) in units.items() if certain}
    if len(sure) == 1 and None not in sure:
        [(unit, line)] = sure.values()
        layout.headers[place] = replace(header, unit=unit, above="", stated_in=line)
    elif scaled := [u for u in units if (known := known_unit(u)) is None or known.scale != 1]:
        layout.headers[place] = replace(header, above=scaled[0])
