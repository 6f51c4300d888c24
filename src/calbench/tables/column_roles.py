"""Which columns hold what was measured, and which only say when, or count the rows."""

from dataclasses import dataclass
from itertools import pairwise

from calbench.tables.cells import is_gap, is_number
from calbench.tables.clocks import find_stamps
from calbench.tables.grid import Row
from calbench.tables.parsed import Layout
from calbench.tables.words import COUNTER_NAME, TIME_NAME

_SAMPLE = 100


@dataclass(frozen=True)
class Roles:
    """Places of columns. A key is a time or a counter, which every true reading has."""

    keys: list[int]
    measured: list[int]
    texts: list[int]


def first_cells(cells: Row) -> list[str]:
    """The first that hold something, however far down a seldom read channel has them."""
    found = []
    for cell in cells:
        if cell and not is_gap(cell):
            found.append(cell)
            if len(found) == _SAMPLE:
                break
    return found


def find_roles(layout: Layout) -> Roles:
    samples = list(map(first_cells, layout.cells))
    numeric = [i for i, cells in enumerate(samples) if 2 * sum(map(is_number, cells)) > len(cells)]
    timed = {place for s in find_stamps(layout.headers, layout.cells) for place in s.places}
    counting = {i for i in numeric if _counts(i, layout.headers[i].name, samples[i])}
    measured = [i for i in numeric if i not in timed | counting] or numeric
    keys = sorted((timed | counting).difference(measured))
    texts = [i for i in range(len(samples)) if i not in keys and i not in measured]
    return Roles(keys, measured, texts)


def _counts(place: int, name: str, cells: list[str]) -> bool:
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells if is_number(cell)]
    except ValueError:
        return False
    steps = {after - before for before, after in pairwise(numbers)}
    if min(steps, default=0) < 0:
        return False
    if TIME_NAME.search(name) or name.startswith("X_Value"):
        return True
    whole = all(number.is_integer() for number in numbers)
    return whole and (bool(COUNTER_NAME.fullmatch(name)) or (place == 0 and steps == {1}))
