"""Columns that hold the units of other columns."""

import re

from calbench.tables.cells import is_number, known_unit
from calbench.tables.column_roles import first_cells
from calbench.tables.headers import bare_unit, key, stem
from calbench.tables.parsed import Layout
from calbench.tables.words import UNIT_WORD

_UNIT_WORD = re.compile(rf"(.*?){UNIT_WORD}(?:of)?(.*)")
_UNCERTAINTY = ("u", "uncertainty", "expandeduncertainty", "standarduncertainty", "halfwidth", "s")


def find_unit_columns(layout: Layout) -> tuple[dict[int, int], int | None]:
    """Which column gives which its unit, and the table's one column called Unit, if it has one."""
    keys = [key(header.name) for header in layout.headers]
    numeric = [any(map(is_number, first_cells(cells)[:20])) for cells in layout.cells]
    served: dict[int, int] = {}
    general = []
    for place, cells in enumerate(layout.cells):
        if numeric[place]:
            continue
        units = [known_unit(bare_unit(cell)) for cell in first_cells(cells)]
        word = _UNIT_WORD.fullmatch(keys[place])
        owner = word[1] + word[2] if word else ""
        if word and owner in keys:
            served[keys.index(owner)] = place
        elif word and not owner.strip(".0123456789") and (any(units) or not owner):
            general.append(place)
            beside = [i for i in (place - 1, place + 1) if 0 <= i < len(keys) and numeric[i]]
            if free := [i for i in beside if i not in served]:
                served[free[0]] = place
        elif place and numeric[place - 1] and keys[place] == str(place + 1) and any(units):
            served[place - 1] = place
    if len(general) != 1:
        return served, None
    # In "U_N, U_X, unit" and "value, unit, U" the one unit is meant for both.
    stems = {stem(layout.headers[i].name) for i, place in served.items() if place == general[0]}
    for place, header in enumerate(layout.headers):
        related = keys[place] in _UNCERTAINTY or stem(header.name) in stems - {""}
        if numeric[place] and related and not header.unit:
            served.setdefault(place, general[0])
    return served, general[0]
