"""`calbench analyze`: statistical studies of a table."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from calbench.cli.common import (
    DecimalOption,
    EncodingOption,
    JsonOption,
    SheetOption,
    print_json,
)
from calbench.cli.table_options import ColumnOption, DatesOption, choosing_rows, table_options

app = typer.Typer(
    help="Statistical studies of a table of readings.", no_args_is_help=True, rich_markup_mode=None
)


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def _run(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV, text or xlsx file.")],
    columns: Annotated[
        list[str] | None,
        typer.Argument(metavar="COLUMN", help="Columns by name or position, in the order above."),
    ] = None,
    *,
    json: JsonOption = False,
    plot: Annotated[Path | None, _option("--plot", "DIR", "Draw the plots in this folder.")] = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    dates: DatesOption = None,
    study: str,
    **settings: Any,
) -> None:
    from calbench.api import Laboratory
    from calbench.cli.analyze_report import report

    # --column without a new name only chooses that column.
    renamed = (text for text in column or () if "=" in text)
    chosen = [*(columns or ()), *(text for text in column or () if "=" not in text)]
    settings |= table_options(renamed, sheet, encoding, decimal, dates)
    found = Laboratory.analyze(study, table, *chosen, plot=plot, **settings)
    if json:
        print_json(found.to_json())
    else:
        report(found)


def _study(own: Callable[..., dict[str, Any] | None]) -> None:
    """Register a command with the arguments of `_run`, and its own, which become its settings."""
    *shared, _, rest = inspect.signature(_run).parameters.values()
    added = inspect.signature(own).parameters

    def command(**arguments: Any) -> None:
        settings = own(**{name: arguments.pop(name) for name in added}) or {}
        _run(study=own.__name__, **arguments, **settings)

    parameters = [*shared[:2], *added.values(), *shared[2:], rest]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    app.command(own.__name__, help=own.__doc__)(choosing_rows(command))


@_study
def summary() -> None:
    """Mean, s, trend, autocorrelation and Allan deviation.

    Takes every column of numbers, unless some are named.
    """


@_study
def correlation() -> None:
    """Pearson's and Spearman's r, with their tests.

    Columns: x y.
    """


@_study
def homogeneity() -> None:
    """Do several correlation coefficients agree?

    Columns: r n, with a row for each set; or day x y, with a row for each pair.
    """


@_study
def line(
    at: Annotated[list[str] | None, _option("--at", "X", "Predict y at this x or date.")] = None,
    origin: Annotated[
        str | None, _option("--origin", "X", "Give the intercept at this x or date.")
    ] = None,
    zero: Annotated[bool, typer.Option("--zero", help="Find the x at which y is zero.")] = False,
) -> dict[str, Any]:
    """A least-squares line, with predictions.

    Columns: x y. With dates as x, it forecasts a standard's drift.
    """
    return {"at": at or (), "origin": origin, "zero": zero}


@_study
def linearity() -> None:
    """Linearity of an AC-DC transfer standard.

    Columns: input_ac output_ac input_dc output_dc, with a row for each level.
    """


@_study
def regression(
    u: Annotated[
        str | None, _option("--u", "COLUMN", "The standard uncertainty of y; weights are 1/u².")
    ] = None,
) -> dict[str, Any]:
    """Weighted least squares on several inputs.

    Columns: y, then the inputs, which are all other columns of numbers unless named.
    """
    return {"u": u}


@_study
def group() -> None:
    """Stability of a group standard over two rounds.

    Columns in pairs: ratio_1 ratio_2 phase_1 phase_2, with a row for each member.
    """


@_study
def days(
    wide: Annotated[bool, typer.Option("--wide", help="Take each column as one day.")] = False,
) -> dict[str, Any]:
    """Analysis of variance between days.

    Columns: day value, with a row for each reading; or mean s n, with a row for each day; or a
    column for each day.
    """
    return {"wide": wide}
