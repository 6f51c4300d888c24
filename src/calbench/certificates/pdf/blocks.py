"""The blocks that the PDF template sets. They are data: no text in them is read as markup."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

Block = dict[str, Any]


@dataclass(frozen=True)
class Column:
    """A table's column. Text is set flush left, numbers are aligned on their decimal points."""

    head: str
    cells: Sequence[str]
    unit: str = ""
    text: bool = False
    wide: bool = False  # takes the spare width, and wraps


def heading(text: str) -> Block:
    return {"kind": "heading", "text": text}


def paragraph(text: str) -> Block:
    return {"kind": "paragraph", "text": text}


def bullets(items: Iterable[str]) -> Block:
    return {"kind": "bullets", "items": list(items)}


def fields(pairs: Iterable[tuple[str, object]]) -> Block:
    """Labelled values; the empty ones are left out."""
    return {"kind": "fields", "pairs": [(name, str(text)) for name, text in pairs if text]}


def figure(images: Sequence[str], caption: str) -> Block:
    """A page may break between the images."""
    return {"kind": "figure", "images": images, "caption": caption}


def table(caption: str, columns: Sequence[Column], *, rules: Sequence[int] = ()) -> Block:
    """Empty columns are left out. `rules` are the rows that start a group."""
    columns = [column for column in columns if any(column.cells)]
    return {
        "kind": "table",
        "caption": caption,
        "columns": [
            {"head": c.head, "unit": c.unit, "text": c.text or c.wide, "wide": c.wide}
            for c in columns
        ],
        "rows": list(zip(*map(_cells, columns), strict=True)),
        "rules": rules,
    }


def _cells(column: Column) -> list[tuple[str, str]]:
    """Each cell as its parts before and after the place on which it is aligned."""
    if column.text or column.wide:
        return [(cell, "") for cell in column.cells]
    cells = [re.sub(r"^-", "−", cell) for cell in column.cells]
    cuts = [digits.end() if (digits := re.search(r"\d+|∞", cell)) else 0 for cell in cells]
    return [(cell[:cut], cell[cut:]) for cell, cut in zip(cells, cuts, strict=True)]
