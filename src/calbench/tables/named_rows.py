"""Rows that a column of text calls a mean, a limit or the like.

Such a word may as well name a kind of reading: STD is the standard, and a filter is set to
average. So the word alone never takes a row out. Its numbers must agree.
"""

import math
import re
from collections import Counter
from functools import cached_property

from calbench.tables import words
from calbench.tables.errors import quoted
from calbench.tables.notes import listed
from calbench.tables.row_verdicts import FOOTER, IF_APART, IF_LABELLED, Verdicts

_AROUND = " \t<>-=←→⇐*#"  # as in "<- mean"
_IF_REMARKED = 0.3  # Readings coarser than this equal their mean too often for a word to count.


def word_of(cell: str) -> re.Pattern[str] | None:
    if len(cell) >= 60:
        return None
    text = cell.strip(_AROUND)
    text = text[1:-1] if text[:1] + text[-1:] in ("()", "[]") else text
    kinds = words.STANDARD, words.SUMMARY, words.EXTREME, words.NOMINAL
    return next((kind for kind in kinds if kind.fullmatch(text)), None)


def form_of(name: str) -> str:
    """What names of one series share: R1 and R12, or A and B."""
    return "A" if len(name.strip()) == 1 else re.sub(r"\d+", "9", name.strip())


class NamedRows:
    """`places` has the column of the word, for each row with one that most rows lack."""

    def __init__(self, rows: Verdicts) -> None:
        self._rows = rows
        self.places: dict[int, int] = {}
        self._remarks: set[int] = set()  # Columns that are mostly empty.
        self._used: list[int] = []
        for place in reversed(rows.roles.texts):
            cells = rows.layout.cells[place]
            counts = Counter(cells)
            names = list(filter(word_of, counts))
            forms = Counter[str]()
            for name in names:
                forms[form_of(name)] += counts[name]
            seldom = {name for name in names if forms[form_of(name)] <= max(rows.size // 3, 1)}
            self.places |= {i: place for i, c in enumerate(cells if seldom else ()) if c in seldom}
            if 2 * counts[""] > rows.size:
                self._remarks.add(place)

    def text(self, index: int) -> str:
        return self._rows.cell(self.places[index], index) if index in self.places else ""

    @cached_property
    def footer_start(self) -> int:
        """Of Mean, Min and Max at the end of a first column of names, and nowhere else in it."""
        rows, start = self._rows, self._rows.size
        while self.places.get(start - 1) == 0 and rows.size - start < FOOTER and start > 2:
            if word_of(self.text(start - 1)) is words.NOMINAL:
                break
            start -= 1
        forms = Counter(form_of(self.text(index)) for index in self.places)
        repeated = (i + 1 for i in range(start, rows.size) if forms[form_of(self.text(i))] > 1)
        return max(repeated, default=start)

    def judge_footer(self) -> None:
        rows, start = self._rows, self.footer_start
        footer = [i for i in range(start, rows.size) if rows.is_open(i)]
        fits = {index: rows.fit(index, marked=True, above=start) for index in footer}
        plain = [index for index in footer if word_of(self.text(index)) is words.SUMMARY]
        # Names that repeat may be categories, and the word one more of them.
        names = rows.layout.cells[0][: min(start, 1000)]
        limit = _IF_REMARKED if len(set(names)) < len(names) else math.inf
        agreed = any((fit := fits[i]) and not fit.rank and fit.chance < limit for i in plain)
        series = len(footer) > 1 and start > 2 and self.are_alike(range(start))
        if agreed or (series and all(fits.values())):
            for index in footer:
                if fits[index] or rows.is_wild(index):
                    rows.skip_summary(index)
                else:
                    self._doubt(index)
        elif not any(map(rows.follows_summary, footer)):
            for index in plain:
                self._doubt(index)

    def _doubt(self, index: int) -> None:
        why = f"it is called {quoted(self.text(index))}, and its numbers do not settle that"
        self._rows.doubt(index, why)

    def are_alike(self, indices: range) -> bool:
        """Whether the first column names these rows as one series."""
        return len({form_of(self._rows.cell(0, index)) for index in indices[:1000]}) == 1

    def is_nominal(self, index: int) -> bool:
        """Whether it is called so in a remark or among a series, and not among low and high."""
        if word_of(self.text(index)) is not words.NOMINAL:
            return False
        others = range(index) if index else range(1, min(self._rows.size, FOOTER))
        return self.places[index] in self._remarks or (
            self.places[index] == 0 and self.are_alike(others)
        )

    def judge(self, index: int, *, keyed: bool) -> None:
        """A row that is whole: it has its time or its number, if the other rows have one."""
        rows, word = self._rows, word_of(self.text(index))
        if word is words.NOMINAL:
            if self.is_nominal(index) and not keyed:
                self._used.append(index)
            return
        fit, last = rows.fit(index, marked=True), index >= rows.size - FOOTER
        in_footer = last and not keyed and rows.follows_summary(index)
        if fit is None or fit.rank:
            if in_footer and rows.is_wild(index):
                rows.skip_summary(index)
            elif word is words.SUMMARY or (in_footer and fit):
                self._used.append(index)
        elif (
            (fit.longer and fit.chance < IF_LABELLED)
            or (not keyed and fit.chance < _IF_REMARKED and self._closes_with_remark(index))
            or ((in_footer or (word is words.STANDARD and last)) and rows.is_wild(index))
        ):
            rows.skip_summary(index)
        elif fit.chance < IF_APART and not fit.chosen:
            rows.doubt_summary(index)
        elif word is words.SUMMARY or in_footer:
            self._used.append(index)

    def _closes_with_remark(self, index: int) -> bool:
        """Whether "mean" is written beside it, and no plain reading follows."""
        rows, text = self._rows, self.text(index)
        below = range(index + 1, rows.size)
        remarked = all(i in self.places or rows.cell(self.places[index], i) for i in below)
        # "Average of 10" may say how the meter took this reading.
        bare = word_of(text) is words.SUMMARY and not any(map(str.isdigit, text))
        return self.places[index] in self._remarks and bare and len(below) < FOOTER and remarked

    def warn(self) -> None:
        if self._used:
            lines = listed([self._rows.layout.lines[index] for index in self._used])
            self._rows.warn(
                f"Used {lines} among the readings, despite a label such as "
                f"{quoted(self.text(self._used[0]))}. Exclude a row that is no reading."
            )
