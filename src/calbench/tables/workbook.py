"""Excel workbooks."""

import io
import warnings
import zipfile
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from calbench.tables.cells import is_number
from calbench.tables.errors import TableError, quoted
from calbench.tables.grid import Grid, Row, Stored, check_size
from calbench.tables.sheet_marks import has_struck_font, read_marks

MAX_UNPACKED = 500_000_000  # Bytes.
_MAX_PACKING = 100  # A sheet of readings packs about tenfold, a bomb a thousandfold.
_ALWAYS_SAFE = 20_000_000  # Bytes.


def read_workbook(data: bytes, sheet: str | int | None) -> Grid:
    """The named or numbered sheet, or else the first visible one that holds numbers."""
    from openpyxl import load_workbook

    try:
        _check_packing(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no readings.
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            try:
                return _read_sheet(data, book.worksheets, sheet)
            finally:
                book.close()
    except TableError:
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML readers raise.
        raise TableError(
            "this is not a readable .xlsx workbook. Save it again as .xlsx or as CSV."
        ) from error


def _check_packing(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
    if size > min(MAX_UNPACKED, max(_ALWAYS_SAFE, _MAX_PACKING * len(data))):
        raise TableError(
            f"the workbook unpacks to {size:,} bytes, which is beyond the limit. "
            "Save the sheet as CSV."
        )


def _read_sheet(data: bytes, sheets: list[Any], wanted: str | int | None) -> Grid:
    titles = ", ".join(quoted(sheet.title) for sheet in sheets)
    if wanted is None:
        candidates = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    else:
        name = str(wanted).strip().casefold()
        candidates = [sheet for sheet in sheets if sheet.title.strip().casefold() == name]
        candidates = candidates or [s for n, s in enumerate(sheets, 1) if str(n) == name]
    if not candidates:
        raise TableError(f"there is no sheet {quoted(wanted)}. The sheets are {titles}.")
    chosen = next((s for s in candidates if len(candidates) > 1 and _has_numbers(s)), candidates[0])
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        marks, strikes = read_marks(archive, chosen.title), has_struck_font(archive)
    rows = _rows(chosen, marks.struck if strikes else None)
    grid = Grid(rows, list(range(1, len(rows) + 1)), marks=marks)
    if wanted is None and len(sheets) > 1:
        grid.notes.append(
            f"Read sheet {quoted(chosen.title)} of {titles}; name another to read that."
        )
    return grid


def _has_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=200, max_col=50)
    return sum(any(is_number(_text(cell)) for cell in row) for row in rows) > 1


def _rows(sheet: Any, struck: dict[int, set[int]] | None) -> list[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
    rows: list[Row] = []
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row)
        check_size(rows=len(rows), cells=cells)
        rows.append(tuple(map(_text, row)))
        if struck is not None and (
            places := {i for i, cell in enumerate(row) if rows[-1][i] and cell.font.strike}
        ):
            struck[len(rows)] = places
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # A cell that shows 5 % holds 0.05: a header's [%] must not scale it a second time.
    shown = cell.number_format or ""
    if "%" in shown and '%"' not in shown and "\\%" not in shown:
        return Stored(f"{Decimal(repr(value)).scaleb(2):f} %")
    return Stored(repr(value))
