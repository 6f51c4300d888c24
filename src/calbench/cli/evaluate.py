"""`calbench evaluate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from calbench.cli.common import (
    DecimalOption,
    EncodingOption,
    JsonOption,
    LabOption,
    SetOption,
    SheetOption,
    laboratory,
    parse_settings,
)
from calbench.cli.run import ProcedureArgument
from calbench.cli.table_options import ColumnOption, DatesOption, choosing_rows, table_options


@choosing_rows
def evaluate(
    procedure: ProcedureArgument,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV, text or xlsx file.")],
    columns: ColumnOption = None,
    bench: Annotated[
        str | None,
        typer.Option("--bench", metavar="BENCH", help="The instruments that took the readings."),
    ] = None,
    settings: SetOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    dates: DatesOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
    **rows: Any,
) -> None:
    """Evaluate a table of readings taken elsewhere, and write its certificate."""
    from calbench.cli.report import report, reporting_failure

    lab, options = laboratory(lab_path), table_options(columns, sheet, encoding, decimal, dates)
    with reporting_failure(lab, as_json=as_json):
        run = lab.evaluate(
            procedure, table, bench=bench, set=parse_settings(settings), **options, **rows
        )
    report(run, as_json=as_json)
