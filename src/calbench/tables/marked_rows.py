"""Rows and cells that their author marked as not to be used, by a word or in a spreadsheet."""

from collections.abc import Iterator

from calbench.tables import words
from calbench.tables.cells import is_number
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
    """The index of each row that a word or a column of flags takes out, and the reason."""
    for place, (header, cells) in enumerate(zip(layout.headers, layout.cells, strict=True)):
        dropping = words.DROP_NAME.fullmatch(header.name)
        if dropping or words.KEEP_NAME.fullmatch(header.name):
            answers = [cell.strip().casefold() for cell in cells]
            if set(answers) <= {"", *words.YES, *words.NO}:
                against = words.YES if dropping else words.NO
                reason = f"flagged in column {header.name}"
                yield from ((i, reason) for i, answer in enumerate(answers) if answer in against)
                continue
        if not has_words(cells):
            continue
        texts = {cell for cell in cells if cell[:1] not in _NUMBER_START}
        hints = {text for text in texts if words.HINT_OF_DELETION.search(text)}
        flags = set(filter(words.DELETED.fullmatch, hints))
        if place in roles.texts:
            flags.update(filter(words.INVALID.fullmatch, hints))
        vague = []
        for index, cell in enumerate(cells if hints else ()):
            if cell in flags:
                yield index, f"marked {quoted(cell.strip())}"
            elif (
                cell in hints
                and place in roles.texts
                and any(is_number(layout.cells[i][index]) for i in roles.measured)
            ):
                vague.append(index)
        if vague:
            rows, said = listed([layout.lines[i] for i in vague]), quoted(cells[vague[0]].strip())
            layout.notes.append(Caution(f"Column {header.name} says {said}. Check {rows}."))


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
