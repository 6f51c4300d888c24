"""The commands that audit and revise the records: exclude, reevaluate, verify and backup."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.advice import said
from calbench.cli.common import (
    JsonOption,
    LabOption,
    RunArgument,
    laboratory,
    print_json,
    printable,
)


def exclude(
    run_id: RunArgument,
    observation: Annotated[
        str, typer.Argument(metavar="OBSERVATION", help="As `calbench readings` names it.")
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; the certificate prints it.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who leaves it out.")],
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Leave an observation out of a run's result. Its readings stay."""
    from calbench.cli.report import report, reporting_failure

    with reporting_failure(lab := laboratory(lab_path), as_json=as_json):
        run = lab.exclude(run_id, observation, reason=reason, by=by)
    report(run, as_json=as_json)


def reevaluate(
    run_id: RunArgument, lab_path: LabOption = None, as_json: JsonOption = False
) -> None:
    """Store what today's rules give as a new revision of a run's result."""
    from calbench.cli.report import report, reporting_failure

    with reporting_failure(lab := laboratory(lab_path), as_json=as_json):
        run = lab.reevaluate(run_id)
    report(run, as_json=as_json)


def verify(run_id: RunArgument, lab_path: LabOption = None, as_json: JsonOption = False) -> None:
    """Compute a result again from its readings, and check every stored digest."""
    found = laboratory(lab_path).verify(run_id)
    if as_json:
        print_json(found.to_json())
    else:
        print(printable(found.text(said)))
    if not found.ok:
        raise typer.Exit(1)


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, such as lab.zip.")],
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy the whole lab into one zip file, even while a run is going on."""
    made = laboratory(lab_path).backup(file)
    if as_json:
        print_json(made.to_json())
        return
    held = f"{made.files} file{'s' * (made.files > 1)}"
    print(printable("\n".join([f"{made.path}: {held} copied.", *made.notes])))
