"""A sheet's hidden rows and formulas, which openpyxl's quick way of reading does not give."""

import io
import posixpath
import re
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

from calbench.tables.grid import SheetMarks

_WORTH_PARSING = re.compile(rb"""<(?:\w+:)?f[ >/]|hidden=|ht=["']0["']""")
_AGGREGATE = re.compile(
    r"\b(?:AVERAGE\w*|SUM\w*|STDEV[.\w]*|VAR[.\w]*|MEDIAN|MIN\w*|MAX\w*|COUNT\w*|SUBTOTAL"
    r"|AGGREGATE|\w+MEAN|AVEDEV|DEVSQ)\("
)
# A cell or a range of this sheet; or a column of a table, as in Table1[U_N].
_REFERENCE = re.compile(r"(?<![\w!:$])\$?([A-Z]{1,3})\$?(\d+)(?::\$?[A-Z]{1,3}\$?(\d+))?(?![\w(])")
_TABLE_COLUMN = re.compile(r"\[(?![@\[#\d])")


def has_struck_font(archive: ZipFile) -> bool:
    return "xl/styles.xml" in archive.namelist() and b"strike" in archive.read("xl/styles.xml")


def read_marks(archive: ZipFile, title: str) -> SheetMarks:
    """All but the struck-out cells."""
    from openpyxl.utils.cell import coordinate_to_tuple

    marks, xml = SheetMarks(), archive.read(_sheet_path(archive, title))
    shared: dict[str, bool] = {}  # A formula that is filled across is written in its first cell.
    number = 0
    for row in _elements(xml, "row") if _WORTH_PARSING.search(xml) else ():
        number = int(row.get("r") or number + 1)
        if row.get("hidden") in ("1", "true") or row.get("ht") == "0":
            marks.hidden.add(number)
        for formula in row.iterfind("{*}c/{*}f"):
            cell = formula.getparent()
            name = cell.get("r")
            place = coordinate_to_tuple(name)[1] - 1 if name else row.index(cell)
            marks.formulas.setdefault(number, set()).add(place)
            if formula.text:
                shared[formula.get("si", "")] = _sums_up(formula.text, number)
            if shared.get(formula.get("si", "")):
                marks.summaries.setdefault(number, set()).add(place)
        row.clear()
    return marks


def _sums_up(formula: str, row: int) -> bool:
    """Whether it makes one figure of other rows. A deviation from their mean does not."""
    found = _REFERENCE.findall(formula)
    spans = [(int(first), int(last or first)) for _, first, last in found]
    if any(first <= row <= last for first, last in spans) or "@" in formula:
        return False
    several = any(last > first for first, last in spans) or _TABLE_COLUMN.search(formula)
    if several and _AGGREGATE.search(formula) and "#This Row" not in formula:
        return True
    return len(set(spans)) > 2 and len({column for column, _, _ in found}) == 1  # (A2+A3+A4)/3


def _sheet_path(archive: ZipFile, title: str) -> str:
    book = _target(archive, "", lambda link: link.get("Type", "").endswith("/officeDocument"))
    sheet = next(s for s in _elements(archive.read(book), "sheet") if s.get("name") == title)
    wanted = next(value for name, value in sheet.items() if name.endswith("}id"))
    return _target(archive, book, lambda link: link.get("Id") == wanted)


def _target(archive: ZipFile, part: str, chosen: Any) -> str:
    folder, name = posixpath.split(part)
    links = _elements(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")), "Relationship")
    target: str = next(filter(chosen, links)).get("Target")
    return posixpath.normpath(posixpath.join(folder, target)).lstrip("/")


def _elements(xml: bytes, name: str) -> Iterator[Any]:
    from lxml import etree

    parsed = etree.iterparse(io.BytesIO(xml), tag=f"{{*}}{name}", resolve_entities=False)
    return (element for _, element in parsed)
