"""`calbench study`."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import JsonOption, LabOption, print_json


def study(
    run_ids: Annotated[
        list[str],
        typer.Argument(metavar="RUN...", help="AC-DC sweeps of one item, one for each day."),
    ],
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="DIR", help="Draw the plots in this folder.")
    ] = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Study AC-DC sweeps: linearity, correlation, agreement across days, and regression."""
    from calbench.cli.study_view import show_report
    from calbench.lab.folder import Lab
    from calbench.records.store import Store
    from calbench.workflows.studies.sweeps import draw_report, study_runs

    with Store(Lab.at(lab_path).existing_store) as store:
        report = study_runs(store, run_ids)
    files = [] if plot is None else [str(path) for path in draw_report(report, plot)]
    if as_json:
        print_json(report.to_json() | {"files": files})
    else:
        show_report(report, files)
