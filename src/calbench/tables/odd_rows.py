"""Rows within a table that are no readings: means, nominal values, events and stray cells.

A row is skipped only where a true reading could hardly look like it. Where one could, the row
stays as a doubt, which stops the reading until the user has settled it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from statistics import median_low

from calbench.tables import words
from calbench.tables.cells import is_data, is_gap, is_number, is_value, known_unit
from calbench.tables.column_roles import find_roles
from calbench.tables.errors import TableError, quoted
from calbench.tables.grid import SheetMarks
from calbench.tables.headers import key, read_header
from calbench.tables.marked_rows import flagged, has_words, marked_in_sheet
from calbench.tables.named_rows import NamedRows, form_of, word_of
from calbench.tables.parsed import Layout
from calbench.tables.row_verdicts import (
    FOOTER,
    IF_APART,
    IF_LABELLED,
    MOST_BLOCKS,
    NOMINAL_ROW,
    Verdicts,
)

_FAR_BELOW = 3  # Empty rows above a cell that does not belong to the table.
# Below these chances of fitting, a row that nothing marks is skipped, doubted or named.
_SKIP, _STOP, _WARN = 1e-6, 1e-3, 0.15
_FEW = 30  # Among more readings than this, a mean changes s/√n by under 3 %.
_BY_HAND = 10_000  # Nobody puts means between the rows of a longer table.
_VALUE_START = frozenset("0123456789")


def screen(
    layout: Layout, marks: SheetMarks, included: set[int], *, typed: bool, certificate: bool
) -> None:
    """Take those rows out of the layout. One that a program wrote, and nobody `typed`, has none.

    A `certificate` has chosen points, so its numbers say nothing against a row.
    """
    _drop_stray_columns(layout, marks)
    roles = find_roles(layout)
    out = dict(flagged(layout, roles))
    if marks.hidden or marks.struck or marks.summaries:
        out |= marked_in_sheet(layout, roles, marks, included)
    out = {index: why for index, why in out.items() if layout.lines[index] not in included}
    if typed and roles.measured:
        _Shapes(Verdicts(layout, roles, out, included)).judge(by_numbers=not certificate)
    for line in (*included, *(layout.lines[index] for index in out)):
        layout.doubts.pop(line, None)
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

    def __init__(self, rows: Verdicts) -> None:
        self._rows, self._layout, self._roles, self._out = rows, rows.layout, rows.roles, rows.out
        self._size, self._gaps, self._cell = rows.size, rows.gaps, rows.cell
        self._unusual = set(self._without_values())
        self._named = NamedRows(rows)

    def judge(self, *, by_numbers: bool) -> None:
        last = range(max(self._size - FOOTER, 0), self._size)
        edges = {0, *last, *self._gaps, *(index - 1 for index in self._gaps)}
        indices = sorted(edges.union(self._unusual, self._named.places, self._longer()))
        for index in indices:
            if by_numbers and index == self._named.footer_start:
                self._named.judge_footer()
            if not self._rows.is_open(index):
                continue
            if not any(is_number(self._cell(place, index)) for place in self._roles.measured):
                self._judge_words(index)
            elif by_numbers:
                self._judge_numbers(index)
        self._named.warn()

    # What sets a row apart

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

    def _longer(self) -> Iterator[int]:
        """The few rows that are written with more digits than most."""
        for place in self._roles.measured if self._size <= _BY_HAND else ():
            lengths = [len(cell.strip().lstrip("+-−")) for cell in self._layout.cells[place]]
            usual = median_low(lengths)
            longer = [index for index, length in enumerate(lengths) if length > usual]
            if len(longer) <= MOST_BLOCKS:
                yield from (i for i in longer if i > 2 and lengths[i] > max(lengths[i - 3 : i]))

    @cached_property
    def _unkeyed(self) -> int:
        return min((self._layout.cells[place].count("") for place in self._keys), default=0)

    def _label(self, index: int) -> str:
        """A word in place of the row's time or number, or of its first reading."""
        edge = index == 0 or index >= self._size - FOOTER
        first = [0] if 0 in self._roles.measured and not self._keys else []
        for place in (*self._keys, *first):
            cell = self._cell(place, index)
            mistyped = 2 * sum(map(str.isdigit, cell)) >= len(cell)
            if (
                not is_data(cell)
                and not mistyped
                and (edge or place in self._keys or word_of(cell))
            ):
                return cell
        return ""

    def _has_odd_name(self, index: int) -> bool:
        """Whether the other rows are named alike, as R1, R2 and R3 are, and this one is not."""
        if 0 not in self._roles.texts or index < 2:
            return False
        cells = self._layout.cells[0][: min(index, 1000)]
        names = [cell.strip() for i, cell in enumerate(cells) if i not in self._out]
        forms = set(map(form_of, names))
        series = len(forms) == 1 and (len(set(names)) > 1 or len(names) > FOOTER)
        return series and form_of(self._cell(0, index)) not in forms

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
                self._rows.warn(note)

    def _judge_numbers(self, index: int) -> None:
        keyed = any(is_value(self._cell(place, index)) for place in self._keys)
        label = "" if keyed else self._label(index)
        whole = not label and (keyed or not self._keys)
        if whole and index == 0 and self._judge_first():
            return
        if not whole:
            self._judge_lacking(index, label)
        elif index == self._size - 1 and self._named.is_nominal(index) and self._plainer(index):
            self._out[index] = NOMINAL_ROW
        elif not keyed and self._rows.follows_suspect(index) and self._rows.is_wild(index):
            self._rows.doubt_summary(index)
        elif index in self._named.places:
            self._named.judge(index, keyed=keyed)
        elif keyed:
            self._judge_keyed(index)
        elif self._is_set_off(index) or self._has_odd_name(index):
            self._judge_apart(index)
        else:
            self._judge_plain(index)

    def _judge_lacking(self, index: int, label: str) -> None:
        """A row without the time or the number that the others have."""
        places = (i for i in range(len(self._layout.cells)) if i not in self._roles.texts)
        cells = (label, *(self._cell(place, index) for place in places), self._named.text(index))
        word = next(filter(None, map(word_of, cells)), None)
        rows, is_extreme = self._rows, bool(label) and word is words.EXTREME
        # A setting may be called nominal, limit, min or max too, so the numbers must agree.
        if word is words.NOMINAL and (not label or rows.arithmetic.is_round(index)):
            self._out[index] = NOMINAL_ROW
        elif word is words.SUMMARY or (is_extreme and rows.fit(index, marked=True)):
            rows.skip_summary(index)
        elif label:
            self._judge_labelled(index, label)
        else:
            self._judge_apart(index)

    def _plainer(self, index: int) -> int:
        import numpy as np

        others = np.arange(min(self._size, _FEW), dtype=np.intp)
        return self._rows.arithmetic.plainer(index, others[others != index])

    def _judge_first(self) -> bool:
        """Gives the verdict on a first row of round numbers, which may be nominal values."""
        import numpy as np

        block = np.arange(1, min(self._size, _FEW), dtype=np.intp)
        if not (numbers := self._plainer(0)):
            return False
        why = "it is written unlike the rows below, as nominal values are"
        if self._named.is_nominal(0):
            self._out[0] = NOMINAL_ROW
        elif numbers > 1 and self._rows.arithmetic.is_wild(0, block):
            self._rows.doubt(0, why)
        elif numbers > 1 or self._rows.arithmetic.is_wild(0, block):
            note = f"Row {self._layout.lines[0]} is used as a reading, although {why}."
            self._rows.warn(note)
        return True

    def _is_set_off(self, index: int) -> bool:
        """Whether a gap stands above it, and only a few rows follow before the next."""
        ends = min((other for other in self._gaps if other > index), default=self._size)
        return (
            index in self._gaps
            and ends - index <= FOOTER
            and (ends == self._size or ends - index == 1)
        )

    def _judge_keyed(self, index: int) -> None:
        """A row with its own time is a reading, unless someone filled the time down to a mean."""
        fit = self._rows.fit(index, marked=False) if 3 <= index <= _FEW else None
        last = index == self._size - 1
        if fit and fit.chance < _SKIP and (fit.longer or (last and not fit.chosen)):
            self._rows.doubt_summary(index)

    def _judge_labelled(self, index: int, label: str) -> None:
        rows = self._rows
        # A row that is called nominal equals the mean only by chance.
        fit = None if word_of(label) is words.NOMINAL else rows.fit(index, marked=True)
        in_footer = rows.follows_summary(index) and (fit or rows.is_wild(index))
        # A standard deviation is far from the readings, and the standard's reading is not.
        standard = word_of(label) is words.STANDARD
        if in_footer or (fit and (rows.is_wild(index) if standard else fit.chance < IF_LABELLED)):
            rows.skip_summary(index)
        else:
            rows.doubt(index, f"it has {quoted(label)} where other rows have a time or a number")

    def _judge_apart(self, index: int) -> None:
        rows = self._rows
        fit, gap = rows.fit(index, marked=True), self._gaps.get(index, 0)
        # Among many rows that lack their time, one will fit by chance.
        trials = max(self._unkeyed - FOOTER, 1)
        in_footer = rows.follows_summary(index) and index >= self._size - FOOTER
        # A gap or an odd name may as well stand before another set point, or another item.
        marked = bool(fit and (self._keys or fit.longer))
        at_random = fit is not None and (marked or not fit.chosen)
        limit = _WARN if gap or self._keys else IF_APART
        if fit and ((marked and fit.chance * trials < IF_APART) or in_footer):
            rows.skip_summary(index)
        elif trials > 1 and not gap:
            if fit and fit.chance * trials < IF_LABELLED:
                rows.warn_of_summary(index)
        elif fit and at_random and index > 2 and (fit.chance < limit or (self._keys and gap)):
            rows.doubt_summary(index)
        elif gap and self._size - index <= FOOTER and self._is_stray(index, gap):
            return
        elif self._keys and (index == 0 or index >= self._size - FOOTER or fit):
            name = self._layout.headers[self._keys[0]].name
            if gap or rows.follows_summary(index) or rows.is_wild(index):
                rows.doubt(index, f"it has nothing in column {name}, and stands apart")
            else:
                line = self._layout.lines[index]
                rows.warn(
                    f"Row {line} has no time or number in column {name}. It is used as a reading."
                )
        elif fit and index > 2 and (fit.chance < _WARN or rows.fit(index, marked=False)):
            rows.warn_of_summary(index)

    def _is_stray(self, index: int, gap: int) -> bool:
        """Gives the verdict on a row below a gap, if that may be a stray cell."""

        def width(row: int) -> int:
            return sum(is_number(self._cell(place, row)) for place in self._roles.measured)

        partial = width(index) < min(map(width, range(min(index, 100))))
        below = self._size - index
        if partial and gap >= _FAR_BELOW:
            self._out[index] = "a stray cell, far below the table"
        elif partial or (
            below < min(index, 4) and (gap >= _FAR_BELOW or self._rows.is_wild(index))
        ):
            self._rows.doubt(index, "it stands apart, below the table")
        else:
            return False
        return True

    def _has_spread_below(self, index: int) -> bool:
        """Whether the very next line has no label either, and is far from the readings."""
        lines, below = self._layout.lines, index + 1
        plain = lines[below] == lines[index] + 1 and below not in self._unusual
        return plain and not self._has_odd_name(below) and self._rows.is_wild(below)

    def _judge_plain(self, index: int) -> None:
        """Nothing but arithmetic tells it, and the rows below it in its block, from a reading."""
        rows = self._rows
        end = min((other for other in self._gaps if other > index), default=self._size)
        following = rows.follows_summary(index)
        if index in (1, 2) or self._size < 4 or not (fit := rows.fit(index, marked=following)):
            return
        chance = fit.chance
        closes = bool(index)  # Whether it and the rest of its block all fit the rows above.
        for other in range(index + 1, end) if closes else ():
            if other in self._named.places and not fit.longer:  # The summary begins there.
                return
            if other not in self._out and other not in self._unusual:
                if (further := rows.fit(other, marked=True, above=index)) is None:
                    closes, chance = False, fit.chance
                    break
                chance *= further.chance if further.chance < IF_APART else 1
        if not (closes or fit.longer):
            return
        in_footer = following and closes and end == self._size
        borne_out = chance < fit.chance and not fit.chosen and self._has_spread_below(index)
        if ((fit.longer or borne_out) and chance < _SKIP) or (in_footer and rows.is_wild(index)):
            rows.skip_summary(index)
        elif in_footer or (chance < _STOP and not fit.chosen):
            rows.doubt_summary(index)
        elif chance < _WARN and (fit.longer or chance < fit.chance or index == end - 1 <= _FEW):
            rows.warn_of_summary(index)
