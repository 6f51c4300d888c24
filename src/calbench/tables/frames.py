"""A pandas DataFrame as a table. Its rows are numbered as in a file, with the header as row 1."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING

from calbench.tables.cells import is_number
from calbench.tables.errors import TableError
from calbench.tables.grid import Grid, Stored, check_size

if TYPE_CHECKING:
    import pandas as pd


def frame_grid(frame: pd.DataFrame) -> Grid:
    """A named index is a column too. A header may give its unit, as in "U_N [mV]"."""
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = tuple(frame.columns)
    if not all(isinstance(each, str) and not is_number(each) for each in header):
        raise TableError("each column needs a name that is one text, and not a number.")
    for name, kind in frame.dtypes.items():
        if kind.kind == "f" and kind.itemsize < 8:
            raise TableError(f"column {name} is {kind}, which has lost digits. Read it as float64.")
    check_size(rows=len(frame), columns=len(header), cells=frame.size)
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    rows = [header, *(tuple(map(_text, row)) for row in cells)]
    return Grid(rows, list(range(1, len(rows) + 1)))


def _text(cell: object) -> str:
    return Stored(cell) if isinstance(cell, Real) and not isinstance(cell, bool) else str(cell)
