"""Options of the commands that read a table."""

import inspect
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any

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
    str | None, typer.Option("--dates", metavar="dmy|mdy|ymd", help="The order of day and month.")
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


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def _row_options(
    *,
    exclude: Annotated[
        list[str] | None, _option("--exclude", "ROWS", "Leave out rows of the file: 7, or 10-20.")
    ] = None,
    include: Annotated[
        list[str] | None, _option("--include", "ROWS", "Use rows that look like no readings.")
    ] = None,
    from_: Annotated[str | None, _option("--from", "TIME", "Leave out earlier rows.")] = None,
    to: Annotated[str | None, _option("--to", "TIME", "Leave out later rows.")] = None,
    where: Annotated[
        list[str] | None,
        _option("--where", "CONDITION", 'Keep the rows with "R=99..101", "R>99" or "channel=101".'),
    ] = None,
    polarity: Annotated[
        str | None,
        _option("--polarity", "COLUMN", "Pair the rows by this column, or as in phase=1,2."),
    ] = None,
    channel: Annotated[
        str | None, _option("--channel", "COLUMN", "Make a column of each channel in this one.")
    ] = None,
    reading: Annotated[
        str | None, _option("--reading", "COLUMN", "The column of readings that are paired.")
    ] = None,
    settle: Annotated[
        int | None, _option("--settle", "N", "Leave out N rows after each change, when pairing.")
    ] = None,
    bracket: Annotated[
        bool, typer.Option("--bracket", help="Compare each positive run with both its neighbours.")
    ] = False,
) -> None:
    """Each is a keyword of the API, by the same name."""


def choosing_rows(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that choose and pair rows. It gets them as its ** keywords."""
    *own, _ = inspect.signature(command).parameters.values()
    parameters = [*own, *inspect.signature(_row_options).parameters.values()]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command
