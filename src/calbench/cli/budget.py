"""`calbench budget`: the uncertainty of any measurement model."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from calbench.cli.common import (
    JsonOption,
    LabOption,
    console,
    laboratory,
    print_json,
    printable,
)


def budget(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="A model file, or the name of a ready one.")
    ],
    monte_carlo: Annotated[
        str | None,
        typer.Option(metavar="N|auto", help="Check by Monte Carlo: N trials, or until stable."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Repeat a Monte Carlo calculation.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Draw budgets, coverage ellipses and histograms there."),
    ] = None,
    as_json: JsonOption = False,
    lab: LabOption = None,
) -> None:
    """Work out results, budgets and correlations for any measurement model.

    Try: calbench budget ac-power --monte-carlo auto
    """
    from calbench.cli.results_view import show_results
    from calbench.cli.screen import show_plots

    found = laboratory(lab).budget(model, monte_carlo=_trials(monte_carlo), seed=seed, plot=plot)
    if as_json:
        print_json(found.to_json())
        return
    screen = console()
    screen.print(printable(found.heading), style="bold", soft_wrap=True)
    show_results(screen, found, found.monte_carlo, found.sampled_region)
    show_plots(screen, found.files)


def _trials(text: str | None) -> int | Literal["auto"] | None:
    if text is None:
        return None
    if text == "auto":
        return "auto"
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise typer.BadParameter(
        f'give a whole number, such as 1e6, or "auto", not {text!r}.', param_hint="--monte-carlo"
    )
