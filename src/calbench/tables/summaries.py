"""Whether a row is the mean, the sum or the spread of other rows, and whether by chance."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from calbench.tables.errors import QuantityError
from calbench.tables.grid import Row
from calbench.tables.numerals import Numeral
from calbench.tables.units import parse_unit

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_SAMPLE = 200  # Readings that show how finely a column is written.
_FAR = 5  # Standard deviations from the mean, beyond which a reading is wild.
_ORDINARY = 0.3  # The chance that a true reading equals the least, the greatest or the median.
_WIDE = 0.05  # Values that scatter by more than this share of their mean may be set points.
_ROUND = 3  # A number with no more significant digits than this may have been chosen.
_FOLLOWING = 0.9  # Columns that correlate more closely than this are one piece of evidence.


class Fit(NamedTuple):
    """How a row agrees with a figure of other rows."""

    chance: float  # that a true reading would agree as well, if the rows scatter at random
    longer: bool = False  # It has more digits than they have, as a calculated number does.
    chosen: bool = False  # The rows may be set points, and then `chance` means nothing.
    rank: bool = False  # It is only their least, their greatest or their median.


class _Written(NamedTuple):
    value: float
    step: float  # of its last digit
    digits: int
    has_unit: bool


def _written(cell: str) -> _Written | None:
    try:
        numeral = Numeral(cell)
        mark = numeral.mark or ("," if "," in numeral.digits else ".")
        scale = parse_unit(numeral.rest).scale
        value = numeral.value(mark, scale)
    except QuantityError:
        return None
    decimals = sum(map(str.isdigit, numeral.digits.partition(mark)[2]))
    step = float(Decimal(1).scaleb(int(numeral.power or 0) - decimals)) * float(scale)
    digits = len("".join(filter(str.isdigit, numeral.digits)).lstrip("0"))
    usable = abs(value) < 9e37 and 0 < step < 1e37
    return _Written(value, step, digits, bool(numeral.rest)) if usable else None


class Arithmetic:
    """Compares one row with a block of others. Rows are indices into the columns."""

    def __init__(self, columns: Sequence[Row]) -> None:
        self._columns = columns
        self._parsed: dict[int, NDArray[np.float64]] = {}

    def fit(self, row: int, block: NDArray[np.intp], *, marked: bool) -> Fit | None:
        """None if the row does not fit.

        A row that nothing has `marked` is compared only with what a reading seldom equals.
        """
        fits: dict[int, Fit] = {}
        for place, cells in enumerate(self._columns):
            if (cell := _written(cells[row])) is not None:
                if (fit := self._fit(place, cell, block, marked)) is None:
                    return None
                fits[place] = fit
        if not fits:
            return None
        if any(fit.rank for fit in fits.values()):  # Paired readings reach extremes together.
            return Fit(_ORDINARY, rank=True)
        longer = any(fit.longer for fit in fits.values())
        counted: list[int] = []
        for place in sorted(fits, key=lambda place: -fits[place].chance):
            if fits[place].longer or not any(self._follow(place, i, block) for i in counted):
                counted.append(place)
        chosen = not longer and any(fit.chosen for fit in fits.values())
        return Fit(math.prod(fits[place].chance for place in counted), longer, chosen)

    def _follow(self, first: int, second: int, block: NDArray[np.intp]) -> bool:
        import numpy as np

        both = self._values(second, self._values(first, block[-_SAMPLE:])[0])[0]
        x, y = (self._values(place, both)[1] for place in (first, second))
        if len(both) < 2 or not (np.ptp(x) and np.ptp(y)):
            return False
        return bool(abs(np.corrcoef(x, y)[0, 1]) > _FOLLOWING)

    def is_wild(self, row: int, block: NDArray[np.intp]) -> bool:
        """Whether some number of the row is far from those of the block."""
        for place, cells in enumerate(self._columns):
            values = self._values(place, block)[1]
            if (cell := _written(cells[row])) and len(values) > 1:
                finest = _written(cells[self._values(place, block)[0][-1]]) or cell
                if abs(cell.value - values.mean()) > _FAR * max(values.std(ddof=1), finest.step):
                    return True
        return False

    def is_round(self, row: int) -> bool:
        """Whether each number of the row may have been chosen, as 100.000 may."""
        cells = (_written(cells[row]) for cells in self._columns)
        return all(_rounded(cell.value) == cell.value for cell in cells if cell)

    def plainer(self, row: int, block: NDArray[np.intp]) -> int:
        """How many numbers the row has, if each is written unlike those of the block; else 0.

        A nominal value has few decimals, or its unit with it, and so has a meter called 3458A.
        """
        count = 0
        for place, cells in enumerate(self._columns):
            rows = self._values(place, block[:_SAMPLE])[0]
            others = [w for other in rows if (w := _written(cells[other]))]
            if (cell := _written(cells[row])) is None or len(others) < 3:
                continue
            coarse = all(cell.step > 50 * other.step for other in others)
            if not coarse and not (cell.has_unit and not any(o.has_unit for o in others)):
                return 0
            count += 1
        return count

    def _fit(self, place: int, cell: _Written, block: NDArray[np.intp], marked: bool) -> Fit | None:
        rows, values = self._values(place, block)
        if len(values) < 2:
            return None
        mean, s = float(values.mean()), float(values.std(ddof=1))
        slack = cell.step * 0.501 + abs(cell.value) * 1e-14
        distance = abs(cell.value - mean) / max(s, cell.step)
        as_mean = abs(cell.value - mean) <= slack
        others = _other_figures(values, s) if marked or distance > _FAR else ()
        if not as_mean and not any(abs(cell.value - figure) <= slack for figure in others):
            ranks = _ranks(values) if marked else ()
            is_rank = any(abs(cell.value - rank) <= slack for rank in ranks)
            return Fit(_ORDINARY, rank=True) if is_rank else None

        sample = [w for row in rows[-_SAMPLE:] if (w := _written(self._columns[place][row]))]
        finest = min((each.step for each in sample), default=cell.step)
        # Readings that end in zeros by chance would do so one time in ten, each.
        longer = cell.step < finest and all(cell.digits > each.digits for each in sample)
        is_round = _rounded(cell.value) == cell.value
        # Readings of close set points, such as 9.9 and 10.1, lie far nearer to those than apart.
        off_round = [abs(each.value - _rounded(each.value)) for each in sample]
        near_round = 0 < max(off_round, default=0) < s / 100
        chosen = s > _WIDE * abs(mean) or near_round or (is_round and distance > _FAR)
        if chosen and is_round and cell.step > finest / 50:  # 7.5 may be set between 5 and 10.
            longer = False
        rarity = 10.0 ** -min(len(sample), 6) if longer else 1.0
        if distance > _FAR:
            chance = min(1.0, cell.step / abs(cell.value or cell.step)) * _FAR / distance
            return Fit(rarity * chance, longer, chosen)
        # Readings may move in steps of several digits, or be mostly alike.
        pitch = math.gcd(*(round((each.value - sample[0].value) / finest) for each in sample))
        step = cell.step if longer else max(cell.step, pitch * finest)
        alike = float((abs(values - cell.value) <= slack).mean())
        chance = min(1.0, max(alike, step / (math.sqrt(2 * math.pi) * s) if s else 1.0))
        return Fit(rarity * chance, longer, chosen)

    def _values(
        self, place: int, block: NDArray[np.intp]
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The rows of the block that have a number in this column, and those numbers."""
        import numpy as np

        cells = self._columns[place]
        if place not in self._parsed and len(block) <= _SAMPLE < len(cells):
            values = np.array([_number(cells[row]) for row in block])  # A long file stays unread.
            return block[abs(values) < 9e37], values[abs(values) < 9e37]
        if place not in self._parsed:
            try:
                self._parsed[place] = np.fromiter(map(float, cells), float, len(cells))
            except ValueError:
                self._parsed[place] = np.fromiter(map(_number, cells), float, len(cells))
        values = self._parsed[place][block]
        usable = abs(values) < 9e37
        return block[usable], values[usable]


def _rounded(value: float) -> float:
    return float(f"{value:.{_ROUND}g}")


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".")) if cell else math.nan
    except ValueError:
        return written.value if (written := _written(cell)) else math.nan


def _other_figures(values: NDArray[np.float64], s: float) -> list[float]:
    n = len(values)
    spreads = s, s / math.sqrt(n), 2 * s / math.sqrt(n), s * math.sqrt((n - 1) / n), s**2
    return [f for f in (float(values.sum()), n, float(values.max() - values.min()), *spreads) if f]


def _ranks(values: NDArray[np.float64]) -> Iterator[float]:
    import numpy as np

    return map(float, (values.min(), values.max(), np.median(values)))
