"""`calbench assets`: standards and instruments, with their certificates and history."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.cli.common import (
    DecimalOption,
    EncodingOption,
    JsonOption,
    LabOption,
    RunArgument,
    SheetOption,
    laboratory,
    parse_settings,
    print_json,
    printable,
)
from calbench.cli.table_options import ColumnOption, table_options
from calbench.errors import BadInputError

if TYPE_CHECKING:
    from calbench.types import AssetRecord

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

    found = laboratory(lab_path).assets.list()
    if as_json:
        print_json([asset.to_json() for asset in found])
    else:
        show_list(found)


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

    found = laboratory(lab_path).assets.show(asset_id, on=on, plot=plot)
    if as_json:
        print_json(found.whole_json())
    else:
        show_asset(found, values=values)


@app.command()
def add(
    asset_id: AssetArgument,
    fields: FieldsOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add an asset, with its first certificate if you wish.

    Keys: kind (standard or instrument), description, manufacturer, model, serial, interval
    (months), max_current, max_voltage, max_power, reference_temperature, current, and alpha, beta,
    power_coefficient and drift, as in alpha.value="2 ppm/K" alpha.u="0.1 ppm/K". Also those of
    `assets calibration`.
    """
    _show(laboratory(lab_path).assets.add(asset_id, set=parse_settings(fields)), as_json)


@app.command()
def edit(
    asset_id: AssetArgument,
    fields: FieldsOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Change an asset's own keys, those of `assets add`. An empty value clears one."""
    _show(laboratory(lab_path).assets.edit(asset_id, set=parse_settings(fields)), as_json)


@app.command()
def calibration(
    asset_id: AssetArgument,
    fields: FieldsOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Enter an asset's certificate by hand.

    Keys: certificate, calibrated (2026-01-15), due, issuer, traceability; and for a standard its
    value ("100.0003 ohm"), with U and k, or u, or half_width, and the temperature and current at
    which that holds.
    """
    _show(laboratory(lab_path).assets.calibration(asset_id, set=parse_settings(fields)), as_json)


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
    frequency. Keys: certificate, calibrated, due, issuer, traceability, temperature, current,
    quantity (delta or error); k and unit for a table; result for a DCC.
    """
    keys, options = parse_settings(fields), table_options(columns, sheet, encoding, decimal)
    _show(laboratory(lab_path).assets.import_(asset_id, file, set=keys, **options), as_json)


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
    asset = laboratory(lab_path).assets.adopt(run_id, id=asset_id, result=result, due=due)
    _show(asset, as_json, f'To use it: [standard] asset = "{asset.id}"')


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
    asset = laboratory(lab_path).assets.withdraw(asset_id, certificate, reason=reason, by=by)
    _show(asset, as_json, f"For the work that rests on it: calbench assets dependents {asset.id}")


@app.command()
def dependents(
    asset_id: AssetArgument, lab_path: LabOption = None, as_json: JsonOption = False
) -> None:
    """List every result that rests on a standard or an instrument, through any others."""
    from calbench.cli.assets_view import show_dependents

    found = laboratory(lab_path).assets.dependents(asset_id)
    if as_json:
        print_json([run.to_json() for run in found])
    else:
        show_dependents(found)


def _show(asset: "AssetRecord", as_json: bool, *hints: str) -> None:
    from calbench.cli.assets_view import show_asset

    notes = [*asset.notes, *hints]
    if as_json:
        print_json(asset.whole_json() | {"notes": notes})
        return
    show_asset(asset)
    if notes:
        print("", *map(printable, notes), sep="\n")
