"""Rows and cells that their author marked as not to be used, by a word or in a spreadsheet."""

import re
from collections.abc import Iterator

from calbench.tables import words
from calbench.tables.cells import is_gap, is_number, is_value
from calbench.tables.column_roles import Roles
from calbench.tables.errors import quoted
from calbench.tables.grid import Row, SheetMarks
from calbench.tables.notes import Caution, listed
from calbench.tables.parsed import SUMMARY_ROW, Layout

_OF_VALUES = b"0123456789+-.,:/eETZ \n"
_NUMBER_START = frozenset("0123456789")


def has_words(cells: Row) -> bool:
    """False, and quickly, for a column of bare numbers or times."""
    return bool("".join(cells).encode("utf-8", "replace").translate(None, _OF_VALUES))


def flagged(layout: Layout, roles: Roles) -> Iterator[tuple[int, str]]:
    """The index of each row that a word or a column of flags takes out, and the reason.

    A mark that is not plain becomes a doubt or a warning.
    """
    for place, cells in enumerate(layout.cells):
        if (answers := _answers(layout, place)) is not None:
            yield from _by_answers(layout, place, answers)
        elif has_words(cells):
            yield from _by_words(layout, roles, place)


def _answers(layout: Layout, place: int) -> dict[str, bool | None] | None:
    """For a column such as valid: whether each of its texts keeps a row, or None if not plain."""
    name, cells = layout.headers[place].name, layout.cells[place]
    dropping = bool(words.DROP_NAME.fullmatch(name))
    if not dropping and not words.KEEP_NAME.fullmatch(name):
        return None
    answers = {cell: _keeps(cell.strip().casefold(), dropping) for cell in set(cells)}
    if not dropping and len({c.strip().casefold() for c in answers if answers[c]} - {""}) > 1:
        answers |= {cell: None for cell in answers if cell.strip() in ("x", "X")}  # Beside a tick.
    unknown = [cell for cell in cells if answers[cell] is None]
    counts = any(map(is_value, unknown))  # Of rejected samples, say; or dates of validity.
    if not counts and (2 * len(unknown) <= len(cells) or False in answers.values()):
        return answers
    if against := [n for n, c in zip(layout.lines, cells, strict=True) if answers[c] is False]:
        note = f"Column {name} holds more than yes and no, so it takes no row out."
        layout.notes.append(Caution(f"{note} Check {listed(against)}."))
    return None


def _keeps(answer: str, dropping: bool) -> bool | None:
    if not answer or (dropping and is_gap(answer)):
        return True
    if words.YES.fullmatch(answer) or words.NO.fullmatch(answer):
        return bool(words.NO.fullmatch(answer)) == dropping
    if words.GOOD.fullmatch(answer) or words.KEEP_NAME.fullmatch(answer):
        return True
    return False if words.BAD.fullmatch(answer) or words.DROP_NAME.fullmatch(answer) else None


def _by_answers(
    layout: Layout, place: int, answers: dict[str, bool | None]
) -> Iterator[tuple[int, str]]:
    name, cells = layout.headers[place].name, layout.cells[place]
    for index, cell in enumerate(cells):
        if answers[cell] is None:
            layout.doubts[layout.lines[index]] = f"column {name} says {quoted(cell.strip())}"
        elif not answers[cell]:
            yield index, f"flagged in column {name}"
    empty = [line for line, cell in zip(layout.lines, cells, strict=True) if not cell.strip()]
    only_ticks = words.KEEP_NAME.fullmatch(name) and False not in answers.values()
    if only_ticks and 0 < len(empty) < len(cells):
        layout.notes.append(Caution(f"Used {listed(empty)}, although column {name} is empty."))


def _by_words(layout: Layout, roles: Roles, place: int) -> Iterator[tuple[int, str]]:
    name, cells = layout.headers[place].name, layout.cells[place]
    texts = {cell for cell in cells if cell[:1] not in _NUMBER_START}
    if not (hints := set(filter(words.HINT_OF_DELETION.search, texts))):
        return
    status = bool(words.STATUS_NAME.fullmatch(name))
    # A column that is filled in every row holds a state, such as a guard's, unless it is so named.
    of_row = status or words.REMARK_NAME.fullmatch(name) or not all(map(str.strip, cells))
    plain: tuple[re.Pattern[str], ...] = ()
    doubtful: tuple[re.Pattern[str], ...] = ()
    if place not in roles.texts:  # In place of a number, a word may be about that cell alone.
        plain, doubtful = (words.ERASED,), (words.REFUSED, words.WITH_REASON)
    elif of_row:
        plain = words.ERASED, words.REFUSED, words.UNFIT
        doubtful = (words.WITH_REASON, words.ABSENT) if status else (words.WITH_REASON,)
    else:
        doubtful = (words.ERASED,)
    vague = []
    for index, cell in enumerate(cells):
        if cell not in hints:
            continue
        has_reading = any(is_number(layout.cells[i][index]) for i in roles.measured)
        in_doubt = any(kind.fullmatch(cell) for kind in doubtful)
        if any(kind.fullmatch(cell) for kind in plain) or (in_doubt and not has_reading):
            yield index, f"marked {quoted(cell.strip())}"
        elif in_doubt:
            layout.doubts[layout.lines[index]] = f"column {name} says {quoted(cell.strip())}"
        elif has_reading:
            vague.append(index)
    if vague:
        rows, said = listed([layout.lines[i] for i in vague]), quoted(cells[vague[0]].strip())
        layout.notes.append(Caution(f"Column {name} says {said}. Used {rows}: check that."))


def marked_in_sheet(
    layout: Layout, roles: Roles, marks: SheetMarks, included: set[int]
) -> Iterator[tuple[int, str]]:
    """The same for a workbook's marks. Where they cover part of a row, those cells are emptied."""
    # In a table of daily means, say, such formulas are the data.
    summaries = marks.summaries if 2 * len(marks.summaries) <= len(layout.lines) + 4 else {}
    if all(line in summaries for line in layout.lines[:2]):
        summaries = {}
    emptied: dict[tuple[int, str], list[int]] = {}
    in_footer = False
    for index, line in enumerate(layout.lines):
        if line in included:
            continue
        numbers = {i for i in roles.measured if is_number(layout.cells[i][index])}
        struck, summed = marks.struck.get(line, set()), summaries.get(line, set())
        calculated = bool(numbers) and numbers <= marks.formulas.get(line, set())
        typed_above = not numbers <= marks.formulas.get(layout.lines[0], set())
        in_footer = calculated and (bool(summed & numbers) or (in_footer and typed_above))
        if line in marks.hidden:
            yield index, "hidden in the workbook"
        elif in_footer:
            yield index, SUMMARY_ROW
        elif struck and numbers <= struck:
            yield index, "struck out"
        elif struck and not struck & numbers and struck & {0, *roles.keys}:
            layout.doubts[line] = "it is struck out, but its numbers are not"
        else:
            for places, why in ((struck, "struck out"), (summed, "a formula over other rows")):
                for place in places & numbers:
                    emptied.setdefault((place, why), []).append(index)
    for (place, why), indices in emptied.items():
        cells = list(layout.cells[place])
        for index in indices:
            cells[index] = ""
        layout.cells[place] = tuple(cells)
        rows = listed([layout.lines[index] for index in indices])
        layout.notes.append(
            f"Column {layout.headers[place].name} counts as empty in {rows}: {why}."
        )
