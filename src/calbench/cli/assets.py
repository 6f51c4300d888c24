"""`calbench assets`: standards and instruments, with their certificates and history."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calbench.cli.common import (
    DecimalOption,
    EncodingOption,
    JsonOption,
    LabOption,
    RunArgument,
    SheetOption,
    print_json,
    printable,
)
from calbench.cli.table_options import ColumnOption, column_names
from calbench.errors import BadInputError

if TYPE_CHECKING:
    from calbench.records.store import Store

app = typer.Typer(rich_markup_mode=None)
AssetArgument = Annotated[str, typer.Argument(metavar="ID", help="The asset, such as SR-100.")]
FieldsOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="One of the keys above.")
]


@app.callback(invoke_without_command=True)
def _assets(
    context: typer.Context, lab_path: LabOption = None, as_json: JsonOption = False
) -> None:
    """Standards and instruments: certificates, due dates, history and drift."""
    if context.invoked_subcommand is None:
        list_all(lab_path, as_json)
    elif lab_path or as_json:
        raise BadInputError(f"Put --lab and --json after `{context.invoked_subcommand}`.")


@app.command("list")
def list_all(lab_path: LabOption = None, as_json: JsonOption = False) -> None:
    """List the assets, with their due dates."""
    from calbench.cli.assets_view import show_list
    from calbench.workflows.assets.register import list_assets

    with _store(lab_path) as store:
        (print_json if as_json else show_list)(list_assets(store))


@app.command()
def show(
    asset_id: AssetArgument,
    on: Annotated[
        datetime | None,
        typer.Option(metavar="DATE", formats=["%Y-%m-%d"], help="Forecast for this day."),
    ] = None,
    values: Annotated[
        bool, typer.Option("--values", help="List every value of the latest certificate.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the drift in a new png, svg or pdf.")
    ] = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show an asset's history, drift line and forecast."""
    from calbench.cli.assets_view import show_asset
    from calbench.plots.drift import draw_drift
    from calbench.workflows.assets.register import asset_document

    with _store(lab_path) as store:
        document = asset_document(store, asset_id, on=on.date() if on else None)
    if plot is not None:
        if plot.exists():
            raise BadInputError(f"{plot} exists, and was not replaced. Choose another name.")
        draw_drift(document, plot)
    if as_json:
        print_json(document)
    else:
        show_asset(document, values=values)


@app.command()
def add(
    asset_id: AssetArgument,
    fields: FieldsOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add an asset, with its first certificate if you wish.

    Keys: kind (standard or instrument), description, manufacturer, model, serial, interval
    (months), max_current, max_voltage, max_power, reference_temperature, and alpha, beta and drift,
    as in alpha.value="2 ppm/K" alpha.u="0.1 ppm/K". Also those of `assets calibration`.
    """
    from calbench.workflows.assets.register import add_asset

    with _store(lab_path) as store:
        _shown(store, add_asset(store, asset_id, _parsed(fields)).id, as_json)


@app.command()
def edit(
    asset_id: AssetArgument,
    fields: FieldsOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Change an asset's own keys, those of `assets add`. An empty value clears one."""
    from calbench.workflows.assets.register import edit_asset

    with _store(lab_path) as store:
        _shown(store, edit_asset(store, asset_id, _parsed(fields)).id, as_json)


@app.command()
def calibration(
    asset_id: AssetArgument,
    fields: FieldsOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Enter an asset's certificate by hand.

    Keys: certificate, calibrated (2026-01-15), due, issuer, traceability; and for a standard its
    temperature and its value ("100.0003 ohm"), with U and k, or u, or half_width.
    """
    from calbench.workflows.assets.register import add_calibration

    with _store(lab_path) as store:
        _shown(store, add_calibration(store, asset_id, _parsed(fields)).id, as_json)


@app.command("import")
def import_file(
    asset_id: AssetArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A DCC (.xml), or a table.")],
    fields: FieldsOption = None,
    columns: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Import an asset's certificate from a DCC or a table.

    A table has the columns value, U and k (or value and u), and any of range, voltage, current and
    frequency. Keys: certificate, calibrated, due, issuer, traceability, temperature, quantity
    (delta or error); k and unit for a table; result for a DCC.
    """
    from calbench.tables import read_table
    from calbench.workflows.assets import importing as asset_files

    if not file.is_file():
        raise BadInputError(f"There is no file {file}.")
    with _store(lab_path) as store:
        if file.suffix.lower() in (".xml", ".dcc", ".pdf"):
            data = file.read_bytes()
            done = asset_files.import_dcc(store, asset_id, data, file.name, _parsed(fields))
        else:
            table = read_table(file, encoding=encoding, decimal=decimal, sheet=sheet)
            table = table.renamed(column_names(columns))
            done = asset_files.import_certificate_table(store, asset_id, table, _parsed(fields))
        _shown(store, done.asset.id, as_json, done.notes)


@app.command()
def adopt(
    run_id: RunArgument,
    asset_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="The asset; else the item's id.")
    ] = None,
    result: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which result, if the run has several.")
    ] = None,
    due: Annotated[
        str | None, typer.Option(metavar="DATE", help="When it is due; else by its interval.")
    ] = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make an issued run's item a standard, with all the sources of its uncertainty."""
    from calbench.records.runs import find_run
    from calbench.workflows.assets import register as assets

    with _store(lab_path) as store:
        run = find_run(store, run_id)
        asset = assets.adopt(store, run, asset_id=asset_id, result=result, due=due)
        _shown(store, asset.id, as_json, [f'To use it: [standard] asset = "{asset.id}"'])


@app.command()
def withdraw(
    asset_id: AssetArgument,
    certificate: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="Its number.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who withdraws it.")],
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Stop using a calibration. It stays in the history."""
    from calbench.workflows.assets import register as assets

    with _store(lab_path) as store:
        asset = assets.withdraw(store, asset_id, certificate, reason=reason, by=by)
        hint = f"For the work that rests on it: calbench assets dependents {asset.id}"
        _shown(store, asset.id, as_json, [hint])


@app.command()
def dependents(
    asset_id: AssetArgument, lab_path: LabOption = None, as_json: JsonOption = False
) -> None:
    """List every result that rests on a standard or an instrument, through any others."""
    from calbench.cli.assets_view import show_dependents
    from calbench.workflows.assets import register as assets

    with _store(lab_path) as store:
        (print_json if as_json else show_dependents)(assets.dependents(store, asset_id))


@contextmanager
def _store(lab_path: Path | None) -> Iterator["Store"]:
    from calbench.lab.folder import Lab
    from calbench.records.store import Store

    with Store(Lab.at(lab_path).store) as store:
        yield store


def _parsed(fields: list[str] | None) -> dict[str, Any]:
    from calbench.lab.procedure import parse_settings

    return parse_settings(fields or ())


def _shown(store: "Store", asset_id: str, as_json: bool, notes: Sequence[str] = ()) -> None:
    from calbench.cli.assets_view import show_asset
    from calbench.workflows.assets.register import asset_document

    document = asset_document(store, asset_id)
    if as_json:
        print_json(document | {"notes": list(notes)})
        return
    show_asset(document)
    if notes:
        print("", *map(printable, notes), sep="\n")
