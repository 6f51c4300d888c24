"""A table's rows while they are judged: what each may sum up, and the verdicts so far."""

from __future__ import annotations

from bisect import bisect_left
from itertools import count
from typing import TYPE_CHECKING

from calbench.tables.column_roles import Roles
from calbench.tables.notes import Caution
from calbench.tables.parsed import EMPTY, RULED, SUMMARY_ROW, Layout
from calbench.tables.summaries import Arithmetic, Fit

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

FOOTER = 8  # Rows at the end that are compared with those above, even if nothing marks them.
MOST_BLOCKS = 100  # With more gaps than this, a gap does not set a row apart.
# The chance that a true reading fits the arithmetic as well. Below it, the fit counts...
IF_LABELLED = 0.05  # for a row with a word in place of its time or its number;
IF_APART = 0.002  # for one that lacks them or stands apart.
NOMINAL_ROW = "nominal values or limits"


class Verdicts:
    """Rows are indices into the layout. `out` has the reason for each that is to be skipped."""

    def __init__(self, layout: Layout, roles: Roles, out: dict[int, str], included: set[int]):
        self.layout, self.roles, self.out, self._included = layout, roles, out, included
        self.size = len(layout.lines)
        self.arithmetic = Arithmetic([layout.cells[place] for place in roles.measured])
        self._summed = set(layout.skipped.get(SUMMARY_ROW, ()))
        self._summed |= {layout.lines[i] for i, why in out.items() if why == SUMMARY_ROW}
        self._suspected: set[int] = set()
        self.gaps = self._find_gaps()

    def cell(self, place: int, index: int) -> str:
        return self.layout.cells[place][index].strip()

    def is_open(self, index: int) -> bool:
        """Whether the row still awaits its verdict."""
        line = self.layout.lines[index]
        return not (index in self.out or line in self._included or line in self.layout.doubts)

    def skip_summary(self, index: int) -> None:
        self.out[index] = SUMMARY_ROW
        self._summed.add(self.layout.lines[index])

    def doubt(self, index: int, why: str) -> None:
        self.layout.doubts[self.layout.lines[index]] = why

    def doubt_summary(self, index: int) -> None:
        self.doubt(index, "it looks like the mean, the sum or the spread of other rows")
        self._suspected.add(self.layout.lines[index])

    def warn(self, note: str) -> None:
        self.layout.notes.append(Caution(note))

    def warn_of_summary(self, index: int) -> None:
        self.warn(
            f"Row {self.layout.lines[index]} equals the mean or the sum of other rows, which may "
            "be chance. It is used as a reading. If it is none, exclude it."
        )

    def follows_summary(self, index: int) -> bool:
        lines = self.layout.lines
        return index > 0 and not self._summed.isdisjoint(range(lines[index - 1], lines[index]))

    def follows_suspect(self, index: int) -> bool:
        return index > 0 and self.layout.lines[index - 1] in self._suspected

    def fit(self, index: int, *, marked: bool, above: int | None = None) -> Fit | None:
        """The best fit to the rows above it, or to those `above` another row."""
        blocks = self._blocks(index if above is None else above)
        found = (self.arithmetic.fit(index, block, marked=marked) for block in blocks)
        return min(filter(None, found), default=None)

    def is_wild(self, index: int) -> bool:
        return self.arithmetic.is_wild(index, self._blocks(index)[0])

    def _find_gaps(self) -> dict[int, int]:
        """How many empty or ruled lines stand above each row that has any."""
        lines, skipped = self.layout.lines, self.layout.skipped
        gaps: dict[int, int] = {}
        for line in (*skipped.get(EMPTY, ()), *skipped.get(RULED, ())):
            if 0 < (index := bisect_left(lines, line)) < self.size:
                gaps[index] = gaps.get(index, 0) + 1
        if len(gaps) == self.size - 1 > 1:  # Double spacing
            usual = min(gaps.values())
            gaps = {index: size - usual for index, size in gaps.items() if size > usual}
        return gaps if len(gaps) <= MOST_BLOCKS else {}

    def _blocks(self, index: int) -> list[NDArray[np.intp]]:
        """What the row may sum up: the readings since the last gap or summary, or all above it.

        A row at the top may sum up those below.
        """
        import numpy as np

        def is_reading(row: int) -> bool:
            return row not in self.out and self.layout.lines[row] not in self.layout.doubts

        end = next(row for row in count(index, -1) if row == 0 or is_reading(row - 1))
        breaks = [row for row in self.gaps if row < end]
        ends = self._summed | self._suspected
        if earlier := [line for line in ends if end and line < self.layout.lines[end - 1]]:
            breaks.append(bisect_left(self.layout.lines, max(earlier)))
        spans = [(max(breaks, default=0), end)] if end else [(index + 1, self.size)]
        if breaks and index >= self.size - FOOTER:
            spans.append((0, end))
        doubted = [bisect_left(self.layout.lines, line) for line in self.layout.doubts]
        others = np.array([*self.out, *doubted], dtype=np.intp)
        blocks = (np.arange(*span, dtype=np.intp) for span in spans)
        return [rows[~np.isin(rows, others)] if len(others) else rows for rows in blocks]
