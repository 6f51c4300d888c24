"""A table as a user asks for it: read, renamed, with its rows chosen, and paired."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from calbench.tables.errors import TableError
from calbench.tables.headers import key
from calbench.tables.pairing import Pairing, channel_names, paired
from calbench.tables.reader import read_table
from calbench.tables.selection import between, excluding, matching
from calbench.tables.spans import Rows
from calbench.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd


class TableOptions(TypedDict, total=False):
    column: Mapping[str, str | int] | None  # a column's header or position, by its new name
    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    dates: str | None
    exclude: Rows | None
    include: Rows | None
    from_: object  # a time, or its text
    to: object
    where: str | Sequence[str] | None
    polarity: str | None
    channel: str | None
    reading: str | None
    settle: int | None
    bracket: bool


def open_table(
    source: str | PathLike[str] | bytes | pd.DataFrame | Table,
    *,
    name: str | None = None,
    unfold: bool = False,
    **options: Unpack[TableOptions],
) -> Table:
    """`read_table`, with every option of the commands.

    >>> log = b"V,phase\\n1.2,+\\n-0.8,-\\n1.4,+\\n-0.6,-\\n9,+\\n"
    >>> open_table(log, polarity="phase", exclude="6").numbers("V").tolist()
    [1.0, 1.0]
    """
    given: dict[str, Any] = {k: v for k, v in options.items() if v is not None}
    reading = {
        k: given[k] for k in ("sheet", "encoding", "decimal", "dates", "include") if k in given
    }
    if isinstance(source, Table):
        table = source.dated(given.get("dates")).trusting(given.get("include", ()))
    else:
        table = read_table(source, name=name, unfold=unfold, **reading)
    how = Pairing(**{k: given[k] for k in vars(Pairing()) if k in given})
    if how != Pairing() and not (how.polarity or how.channel):
        raise TableError("reading, settle and bracket need a column of polarity or of channels.")

    # A name may be meant for a channel, or for another column that pairing makes.
    names: Mapping[str, str | int] = given.get("column", {})
    channels = channel_names(table, how) if how.channel and table.has(how.channel) else set()
    later = {
        new: old
        for new, old in names.items()
        if how != Pairing()
        and (key(str(old)) in channels or not (table.has(str(old)) or str(old).isdigit()))
    }
    table = table.renamed({new: old for new, old in names.items() if new not in later})

    chosen = excluding(table, given.get("exclude", ()))
    conditions = given.get("where", ())
    for condition in [conditions] if isinstance(conditions, str) else conditions:
        chosen = matching(chosen, str(condition))
    chosen = between(chosen, *(str(given[k]) if given.get(k) else None for k in ("from_", "to")))
    if how == Pairing():
        return chosen
    table = paired(table, chosen, how)
    signed = {
        f"{new}{sign}": f"{old}{sign}"
        for new, old in later.items()
        for sign in "+-"
        if table.has(f"{old}{sign}") and not new.endswith("]")
    }
    return table.renamed(later | signed)
