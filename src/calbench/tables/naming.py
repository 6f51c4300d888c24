"""Which column a name means, and new names for columns. `table` is a name for messages."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from calbench.tables.cells import known_unit
from calbench.tables.errors import TableError, quoted
from calbench.tables.headers import Header, key, read_header


def matches(headers: Sequence[Header], column: str) -> list[int]:
    """The closest matches, so that u and U can stand in one table."""
    for same in (str.strip, key):
        for spellings in ([h.text for h in headers], [h.name for h in headers]):
            wanted = same(column)
            if found := [i for i, text in enumerate(spellings) if text and same(text) == wanted]:
                return found
    return [i for i, header in enumerate(headers) if key(column) in map(key, header.aliases)]


def place_of(headers: Sequence[Header], column: str, table: str) -> int:
    found = matches(headers, column)
    if len(found) == 1:
        return found[0]
    if found:
        places = " and ".join(str(place + 1) for place in found)
        raise TableError(
            f"{table}: columns {places} are each called {quoted(column)}.",
            advice=f"Choose one by its position, such as {found[0] + 1}.",
            code="twin-columns",
            column=column,
            place=found[0] + 1,
        )
    if re.fullmatch(r"[0-9]{1,4}", column) and 1 <= int(column) <= len(headers):
        return int(column) - 1
    names = ", ".join(quoted(header.name) for header in headers[:40])
    raise TableError(
        f"{table} has no column {quoted(column)}. Its columns are {names}.",
        advice="Rename the one that is meant.",
        code="no-such-column",
        column=column,
    )


def renamed(
    headers: Sequence[Header], places: Mapping[str, int], table: str
) -> tuple[list[Header], list[str]]:
    """The headers with each name at its place, and notes on units that the names overrule."""
    found, notes = list(headers), []
    for name in (_given(text).name for text in places):  # A column that had the name gives it up.
        for place in matches(headers, name):
            own = headers[place].name
            if key(own) != key(name) or name != own.swapcase():
                found[place] = replace(headers[place], name=str(place + 1), text="", aliases=())
    for name, place in places.items():
        header, stated = headers[place], _given(name)
        if list(places.values()).count(place) > 1:
            raise TableError(f"{table}: column {header.name} is given two names.")
        found[place] = stated if stated.given else replace(header, name=name, text=name)
        if stated.given and header.unit and known_unit(header.unit) != known_unit(stated.unit):
            notes.append(f"Column {header.name} is read as {name}. The file says {header.unit}.")
    return found, notes


def _given(name: str) -> Header:
    """A new name. "U_N [mV]" gives the unit too, and "U_N [-]" says that there is none."""
    header = read_header(name)
    if name.endswith(("]", ")")) and header.name != header.text:
        return replace(header, given=True)
    return Header(name, name)
