"""Options of the commands that read a logger's or a certificate's table."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.errors import BadInputError

if TYPE_CHECKING:
    from calbench.api import TableOptions

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="NAME=HEADER", help="Take the column NAME from this header or position."
    ),
]
DatesOption = Annotated[
    str | None, typer.Option("--dates", metavar="dmy|mdy", help="The order of day and month.")
]


def table_options(
    columns: Iterable[str] | None,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    dates: str | None = None,
) -> "TableOptions":
    names = {}
    for text in columns or ():
        name, equals, header = (part.strip() for part in text.partition("="))
        if not (name and equals and header):
            raise BadInputError(f'--column "{text}" is not NAME=HEADER.')
        names[name] = header
    return {
        "column": names,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
        "dates": dates,
    }
