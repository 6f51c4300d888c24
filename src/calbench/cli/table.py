"""`calbench table`: how a file is read."""

from pathlib import Path
from typing import Annotated, Any

import typer

from calbench.cli.common import DecimalOption, EncodingOption, JsonOption, SheetOption, print_json
from calbench.cli.table_options import ColumnOption, DatesOption, choosing_rows, table_options


@choosing_rows
def table(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, text, xlsx or lvm file.")],
    rows: Annotated[
        int, typer.Option("--rows", metavar="N", min=0, help="Show so many rows.")
    ] = 10,
    columns: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    dates: DatesOption = None,
    as_json: JsonOption = False,
    **chosen: Any,
) -> None:
    """Show how a file is read: its columns, units and first rows, and what is skipped and why."""
    from calbench.api import Laboratory
    from calbench.cli.table_view import show_overview

    options = table_options(columns, sheet, encoding, decimal, dates)
    found = Laboratory.table(file, rows=rows, **options, **chosen)
    if as_json:
        print_json(found.to_json())
    else:
        show_overview(found)
