"""Rows within a table that are no readings: means, nominal values, events and stray cells.

A row is skipped only where a true reading could hardly look like it. Where one could, the row
stays as a doubt, which stops the reading until the user has settled it.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

from calbench.tables import words
from calbench.tables.cells import is_data, is_gap, is_number, is_value, known_unit
from calbench.tables.column_roles import Roles, find_roles
from calbench.tables.errors import TableError, quoted
from calbench.tables.grid import SheetMarks
from calbench.tables.headers import key, read_header
from calbench.tables.marked_rows import flagged, has_words, marked_in_sheet
from calbench.tables.notes import Caution
from calbench.tables.parsed import EMPTY, RULED, SUMMARY_ROW, Layout
from calbench.tables.summaries import Arithmetic

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_FOOTER = 8  # Rows at the end that are compared with those above, even if nothing marks them.
_MOST_BLOCKS = 100  # With more gaps than this, a gap does not set a row apart.
_FAR_BELOW = 3  # Empty rows above a cell that does not belong to the table.
# The chance that a true reading fits the arithmetic as well. Below it, a row is...
_SKIP_IF_LABELLED = 0.05  # skipped, if it has a word in place of its time or its number;
_SKIP_IF_APART = 0.002  # skipped, if it lacks them or stands apart;
_SKIP, _STOP, _WARN = 1e-6, 1e-3, 0.15  # and if it looks like any other, skipped, doubted or named.
_FEW = 30  # Among more readings than this, a mean changes s/√n by under 3 %.
_VALUE_START = frozenset("0123456789")


def screen(layout: Layout, marks: SheetMarks, included: set[int], *, typed: bool = True) -> None:
    """Take those rows out of the layout. One that a program wrote, and nobody `typed`, has none."""
    _drop_stray_columns(layout, marks)
    roles = find_roles(layout)
    out = dict(flagged(layout, roles))
    if marks.hidden or marks.struck or marks.summaries:
        out |= marked_in_sheet(layout, roles, marks, included)
    out = {index: why for index, why in out.items() if layout.lines[index] not in included}
    if typed and roles.measured:
        _Shapes(layout, roles, out, included).judge()
    for index, reason in sorted(out.items()):
        layout.skip(reason, [index])
    if len(out) == len(layout.lines):
        raise TableError(f"every row of data is left out, the first as {out[0]}.")
    if out:
        layout.keep_only([index for index in range(len(layout.lines)) if index not in out])


def _drop_stray_columns(layout: Layout, marks: SheetMarks) -> None:
    """A few cells without a heading, beyond an empty column, are someone's side calculation."""
    filled = [sum(1 for cell in cells[:1000] if cell.strip()) for cells in layout.cells]
    unnamed = [header.text == str(place) for place, header in enumerate(layout.headers, 1)]
    for place in range(1, len(filled)):
        rest = range(place, len(filled))
        few = all(unnamed[i] and 2 * filled[i] <= max(filled[:place]) for i in rest)
        if few and not filled[place] and any(filled[place:]) and max(filled[:place]):
            layout.notes.append(f"Skipped stray cells to the right of column {place}.")
            del layout.cells[place:], layout.headers[place:]
            return


class _Shapes:
    """Judges the rows that differ from the others in shape, and the last few."""

    def __init__(self, layout: Layout, roles: Roles, out: dict[int, str], included: set[int]):
        self._layout, self._roles, self._out, self._included = layout, roles, out, included
        self._size = len(layout.lines)
        self._arithmetic = Arithmetic([layout.cells[place] for place in roles.measured])
        self._summed = set(layout.skipped.get(SUMMARY_ROW, ()))
        self._summed |= {layout.lines[i] for i, why in out.items() if why == SUMMARY_ROW}
        self._gaps = self._find_gaps()
        self._unusual = set(self._without_values())

    def judge(self) -> None:
        last = range(max(self._size - _FOOTER, 0), self._size)
        edges = {0, *last, *self._gaps, *(index - 1 for index in self._gaps)}
        for index in sorted(edges | self._unusual | self._named):
            if index not in self._out and self._layout.lines[index] not in self._included:
                if any(is_number(self._cell(place, index)) for place in self._roles.measured):
                    self._judge_numbers(index)
                else:
                    self._judge_words(index)

    # What sets a row apart

    def _find_gaps(self) -> dict[int, int]:
        """How many empty or ruled lines stand above each row that has any."""
        lines, skipped = self._layout.lines, self._layout.skipped
        gaps: dict[int, int] = {}
        for line in (*skipped.get(EMPTY, ()), *skipped.get(RULED, ())):
            if 0 < (index := bisect_left(lines, line)) < self._size:
                gaps[index] = gaps.get(index, 0) + 1
        if len(gaps) == self._size - 1 > 1:  # Double spacing
            usual = min(gaps.values())
            gaps = {index: size - usual for index, size in gaps.items() if size > usual}
        return gaps if len(gaps) <= _MOST_BLOCKS else {}

    def _without_values(self) -> Iterator[int]:
        """Rows with a word among their numbers, or with no time where nearly all have one."""
        for place in (*self._roles.keys, *self._roles.measured):
            cells = self._layout.cells[place]
            if has_words(cells):
                others = (i for i, cell in enumerate(cells) if cell[:1] not in _VALUE_START)
                yield from (i for i in others if cells[i].strip() and not is_data(cells[i]))
            if place in self._keys and "" in cells:
                yield from (i for i, cell in enumerate(cells) if not cell)

    @cached_property
    def _keys(self) -> list[int]:
        """Without a date that is written once a day."""
        columns = self._layout.cells
        return [i for i in self._roles.keys if 2 * columns[i].count("") < self._size]

    @cached_property
    def _named(self) -> set[int]:
        """Rows that a column of text calls a mean or the like, unless it calls most rows so."""
        found = set()
        for place in self._roles.texts:
            cells = self._layout.cells[place]
            seldom = max(self._size // 3, 1)
            names = {cell for cell, n in Counter(cells).items() if n <= seldom and _word_of(cell)}
            found |= {i for i, cell in enumerate(cells if names else ()) if cell in names}
        return found

    @cached_property
    def _unkeyed(self) -> int:
        return min((self._layout.cells[place].count("") for place in self._keys), default=0)

    def _cell(self, place: int, index: int) -> str:
        return self._layout.cells[place][index].strip()

    def _label(self, index: int) -> str:
        """A word in place of the row's time or number, or of its first reading."""
        edge = index == 0 or index >= self._size - _FOOTER
        first = [0] if 0 in self._roles.measured and not self._keys else []
        for place in (*self._keys, *first):
            cell = self._cell(place, index)
            mistyped = 2 * sum(map(str.isdigit, cell)) >= len(cell)
            if (
                not is_data(cell)
                and not mistyped
                and (edge or place in self._keys or _word_of(cell))
            ):
                return cell
        return ""

    def _has_odd_name(self, index: int) -> bool:
        """Whether the other rows are named alike, as R1, R2 and R3 are, and this one is not."""
        if 0 not in self._roles.texts or index < 2:
            return False
        cells = self._layout.cells[0][: min(index, 1000)]
        names = [cell.strip() for i, cell in enumerate(cells) if i not in self._out]
        forms = set(map(_form, names))
        series = len(forms) == 1 and (len(set(names)) > 1 or len(names) > _FOOTER)
        return series and _form(self._cell(0, index)) not in forms

    # Verdicts

    def _judge_words(self, index: int) -> None:
        """A row with no reading: an event, unless it may be a new header, or "about 1.5"."""
        said = [self._cell(place, index) for place in (*self._keys, *self._roles.measured)]
        said = [cell for cell in said if not is_gap(cell) and not is_value(cell)]
        if len(said) != 1 or len(self._layout.cells) == 1 or is_data(said[0]):
            return
        header, names = read_header(said[0]), {key(h.name) for h in self._layout.headers}
        if header.unit or known_unit(said[0]) or key(header.name) in names:
            return
        in_key = said[0] in (self._cell(place, index) for place in self._keys)
        if re.search(r"[^\W\d_]{3}", said[0]) and (in_key or not re.search(r"\d", said[0])):
            self._out[index] = f"no reading, but the remark {quoted(said[0])}"
            if index in self._gaps and index < self._size - 1 and (in_key or not self._keys):
                note = (
                    f"Row {self._layout.lines[index]} may be the title of another table. The rows "
                    "below it are used with those above."
                )
                self._layout.notes.append(Caution(note))

    def _judge_numbers(self, index: int) -> None:
        keyed = any(is_value(self._cell(place, index)) for place in self._keys)
        label = "" if keyed else self._label(index)
        cells = (self._cell(place, index) for place in range(len(self._layout.cells)))
        word = next(filter(None, map(_word_of, cells)), None)
        if not (label or index in self._named or (self._keys and not keyed)):
            word = None
        if index == 0 and not label and (keyed or not self._keys) and self._judge_first(word):
            return
        if keyed:
            self._judge_keyed(index, named=word is not None and word is not words.NOMINAL)
        elif word is words.NOMINAL and (label or self._keys or self._names_are_alike(index)):
            self._out[index] = "nominal values or limits"
        elif word is words.SUMMARY and (label or self._keys or index >= self._size - _FOOTER):
            self._skip_summary(index)
        elif label:
            self._judge_labelled(index, label, known=word is not None)
        elif self._keys or word or self._is_set_off(index) or self._has_odd_name(index):
            self._judge_apart(index)
        else:
            self._judge_plain(index)

    def _judge_first(self, word: re.Pattern[str] | None) -> bool:
        """Gives the verdict on a first row of round numbers, which may be nominal values."""
        import numpy as np

        block = np.arange(1, min(self._size, _FEW), dtype=np.intp)
        if not (numbers := self._arithmetic.plainer(0, block)):
            return False
        why = "it is written unlike the rows below, as nominal values are"
        if word is words.NOMINAL:
            self._out[0] = "nominal values or limits"
        elif numbers > 1 and self._arithmetic.is_wild(0, block):
            self._doubt(0, why)
        elif numbers > 1 or self._arithmetic.is_wild(0, block):
            note = f"Row {self._layout.lines[0]} is used as a reading, although {why}."
            self._layout.notes.append(Caution(note))
        return True

    def _names_are_alike(self, index: int) -> bool:
        cells = self._layout.cells[0][:1000]
        forms = [_form(cell) for i, cell in enumerate(cells) if i != index]
        first = bool(words.NOMINAL.fullmatch(self._cell(0, index)))
        return index in (0, self._size - 1) and first and 2 * len(set(forms)) <= len(forms)

    def _is_set_off(self, index: int) -> bool:
        """Whether a gap stands above it, and only a few rows follow before the next."""
        ends = min((other for other in self._gaps if other > index), default=self._size)
        return (
            index in self._gaps
            and ends - index <= _FOOTER
            and (ends == self._size or ends - index == 1)
        )

    def _judge_keyed(self, index: int, *, named: bool) -> None:
        """A row with its own time is a reading, unless someone filled the time down to a mean."""
        if named and (chance := self._chance(index, marked=True)) is not None:
            if chance < _SKIP_IF_LABELLED:
                self._skip_summary(index)
            else:
                self._warn(index)
        elif index == self._size - 1 and 3 <= index <= _FEW:
            chance = self._chance(index, marked=False)
            if chance is not None and chance < _SKIP:
                self._doubt(index, "its numbers are the mean or the sum of the rows above")

    def _judge_labelled(self, index: int, label: str, *, known: bool) -> None:
        chance = self._chance(index, marked=True)
        in_footer = self._follows_summary(index) and (chance is not None or self._is_wild(index))
        if known or in_footer or (chance is not None and chance < _SKIP_IF_LABELLED):
            self._skip_summary(index)
        else:
            self._doubt(index, f"it has {quoted(label)} where other rows have a time or a number")

    def _judge_apart(self, index: int) -> None:
        chance, gap = self._chance(index, marked=True), self._gaps.get(index, 0)
        # Among many rows that lack their time, one will fit by chance.
        trials = max(self._unkeyed - _FOOTER, 1)
        in_footer = self._follows_summary(index) and index >= self._size - _FOOTER
        if chance is not None and (chance * trials < _SKIP_IF_APART or in_footer):
            self._skip_summary(index)
        elif trials > 1 and not gap:
            if chance is not None and chance * trials < _SKIP_IF_LABELLED:
                self._warn(index)
        elif chance is not None and index > 2 and (chance < _WARN or (self._keys and gap)):
            self._doubt(index, "its numbers are the mean or the sum of other rows")
        elif gap and self._size - index <= _FOOTER and self._is_stray(index, gap):
            return
        elif self._keys and (index == 0 or index >= self._size - _FOOTER or chance is not None):
            name = self._layout.headers[self._keys[0]].name
            if gap or self._follows_summary(index) or self._is_wild(index):
                self._doubt(index, f"it has nothing in column {name}, and stands apart")
            else:
                line = self._layout.lines[index]
                note = f"Row {line} has nothing in column {name}. It is used as a reading."
                self._layout.notes.append(Caution(note))
        elif chance is not None and index > 2 and self._chance(index, marked=False) is not None:
            self._warn(index)

    def _is_stray(self, index: int, gap: int) -> bool:
        """Gives the verdict on a row below a gap, if that may be a stray cell."""

        def width(row: int) -> int:
            return sum(is_number(self._cell(place, row)) for place in self._roles.measured)

        partial = width(index) < min(map(width, range(min(index, 100))))
        below = self._size - index
        if partial and gap >= _FAR_BELOW:
            self._out[index] = "a stray cell, far below the table"
        elif partial or (below < min(index, 4) and (gap >= _FAR_BELOW or self._is_wild(index))):
            self._doubt(index, "it stands apart, below the table")
        else:
            return False
        return True

    def _judge_plain(self, index: int) -> None:
        """Nothing but arithmetic tells it, and the rows below it in its block, from a reading."""
        end = min((other for other in self._gaps if other > index), default=self._size)
        following = self._follows_summary(index)
        if index < 3 or (chance := self._chance(index, marked=following)) is None:
            return
        for other in range(index + 1, end):
            if other not in self._out and other not in self._unusual:
                if (further := self._chance(other, marked=True, above=index)) is None:
                    return
                chance *= further if further < _SKIP_IF_APART else 1
        if chance < _SKIP or (following and end == self._size and chance < _WARN):
            self._skip_summary(index)
        elif chance < _STOP or (following and end == self._size):
            self._doubt(index, "its numbers are the mean or the sum of the rows above")
        elif chance < _WARN and index <= _FEW and index == end - 1:
            self._warn(index)

    def _skip_summary(self, index: int) -> None:
        self._out[index] = SUMMARY_ROW
        self._summed.add(self._layout.lines[index])

    def _doubt(self, index: int, why: str) -> None:
        self._layout.doubts[self._layout.lines[index]] = why

    def _warn(self, index: int) -> None:
        note = (
            f"Row {self._layout.lines[index]} equals the mean of the rows above, which may be "
            "chance. It is used as a reading. If it is their mean, exclude it."
        )
        self._layout.notes.append(Caution(note))

    # Arithmetic

    def _follows_summary(self, index: int) -> bool:
        lines = self._layout.lines
        return index > 0 and not self._summed.isdisjoint(range(lines[index - 1], lines[index]))

    def _chance(self, index: int, *, marked: bool, above: int | None = None) -> float | None:
        blocks = self._blocks(index if above is None else above)
        found = (self._arithmetic.chance(index, block, marked=marked) for block in blocks)
        return min((chance for chance in found if chance is not None), default=None)

    def _is_wild(self, index: int) -> bool:
        return self._arithmetic.is_wild(index, self._blocks(index)[0])

    def _blocks(self, index: int) -> list[NDArray[np.intp]]:
        """What the row may sum up: the readings since the last gap or summary, or all above it.

        A row at the top may sum up those below.
        """
        import numpy as np

        def is_reading(row: int) -> bool:
            return row not in self._out and self._layout.lines[row] not in self._layout.doubts

        end = next(row for row in count(index, -1) if row == 0 or is_reading(row - 1))
        breaks = [row for row in self._gaps if row < end]
        if earlier := [line for line in self._summed if end and line < self._layout.lines[end - 1]]:
            breaks.append(bisect_left(self._layout.lines, max(earlier)))
        spans = [(max(breaks, default=0), end)] if end else [(index + 1, self._size)]
        if breaks and index >= self._size - _FOOTER:
            spans.append((0, end))
        doubted = [bisect_left(self._layout.lines, line) for line in self._layout.doubts]
        others = np.array([*self._out, *doubted], dtype=np.intp)
        blocks = (np.arange(*span, dtype=np.intp) for span in spans)
        return [rows[~np.isin(rows, others)] if len(others) else rows for rows in blocks]


def _word_of(cell: str) -> re.Pattern[str] | None:
    kinds = words.SUMMARY, words.EXTREME, words.NOMINAL
    return next((kind for kind in kinds if len(cell) < 60 and kind.fullmatch(cell.strip())), None)


def _form(name: str) -> str:
    """What names of one series share: R1 and R12, or A and B."""
    return "A" if len(name.strip()) == 1 else re.sub(r"\d+", "9", name.strip())
