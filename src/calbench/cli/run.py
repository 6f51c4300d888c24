"""`calbench run` and `calbench resume`."""

from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.cli.common import (
    JsonOption,
    LabOption,
    RunArgument,
    SetOption,
    laboratory,
    parse_settings,
    print_json,
    printable,
)

if TYPE_CHECKING:
    from calbench.api import Laboratory
    from calbench.types import RunPlan

ProcedureArgument = Annotated[
    str, typer.Argument(metavar="PROCEDURE", help="A file, or a name from `calbench list`.")
]
YesOption = Annotated[
    bool,
    typer.Option("--yes", help="Confirm the wiring. Never a reading, a hazard or a range knob."),
]


def run(
    procedure: ProcedureArgument,
    sim: Annotated[
        bool, typer.Option("--sim", help="Use the procedure's simulated bench.")
    ] = False,
    bench: Annotated[
        str | None, typer.Option("--bench", metavar="BENCH", help="Use this bench.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, max=2**63 - 1, metavar="N", help="Seed of the simulation; else 1."),
    ] = None,
    settings: SetOption = None,
    yes: YesOption = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the plan and its duration; touch nothing.")
    ] = False,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a procedure, from the instruments to a certificate."""
    lab = laboratory(lab_path)
    plan = lab.plan(procedure, sim=sim, bench=bench, set=parse_settings(settings))
    if not dry_run:
        _attend(lab, plan, seed, yes, as_json)
    elif as_json:
        print_json(plan.to_json())
    else:
        print(printable(f"{plan!r} Nothing has been touched."))


def resume(
    run_id: RunArgument,
    yes: YesOption = False,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make the bench safe, and go on with an interrupted or failed run."""
    lab = laboratory(lab_path)
    _attend(lab, lab.plan_resume(run_id), None, yes, as_json)


def _attend(lab: "Laboratory", plan: "RunPlan", seed: int | None, yes: bool, as_json: bool) -> None:
    from calbench.cli.report import report, reporting_failure
    from calbench.cli.terminal import Terminal

    with reporting_failure(lab, as_json=as_json), closing(Terminal(plan, yes=yes)) as terminal:
        person = None if plan.on_fakes else terminal
        done = lab.run(plan, seed=seed, yes=yes, operator=person, listener=terminal)
    report(done, as_json=as_json)
