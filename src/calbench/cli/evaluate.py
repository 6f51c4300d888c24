"""`calbench evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import (
    DecimalOption,
    EncodingOption,
    JsonOption,
    LabOption,
    SetOption,
    SheetOption,
)
from calbench.cli.run import ProcedureArgument
from calbench.cli.table_options import ColumnOption, column_names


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
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Evaluate a table of readings taken elsewhere, and write its certificate."""
    from calbench.cli.report import finish
    from calbench.lab.folder import Lab
    from calbench.lab.procedure import parse_settings
    from calbench.records.store import Store
    from calbench.tables import read_table
    from calbench.workflows.runs.importing import import_table
    from calbench.workflows.runs.preparing import prepare

    names = column_names(columns)
    lab = Lab.at(lab_path)
    method = prepare(lab, procedure, bench=bench, settings=parse_settings(settings or ()))
    found = read_table(table, encoding=encoding, decimal=decimal, sheet=sheet).renamed(names)
    with Store(lab.store) as store:
        finish(lab, store, import_table(store, method, found), as_json=as_json)
