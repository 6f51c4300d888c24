"""`calbench exclude`, `calbench verify` and `calbench backup`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import JsonOption, LabOption, RunArgument, print_json, printable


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
    from calbench.cli.certificate import amendment_hint, naming_earlier_drafts
    from calbench.cli.report import finish, report
    from calbench.lab.folder import Lab
    from calbench.records.runs import find_run
    from calbench.records.store import Store
    from calbench.workflows.audit.revising import exclude_observation
    from calbench.workflows.issuing.draft import needs_amendment

    lab = Lab.at(lab_path)
    with Store(lab.existing_store) as store:
        run = find_run(store, run_id)
        exclude_observation(store, run, observation, reason=reason, by=by)
        if needs_amendment(store, run):
            report(store, run, [], as_json=as_json)
            print(amendment_hint(run), file=sys.stderr)
        else:
            with naming_earlier_drafts(lab, run):
                finish(lab, store, run, as_json=as_json)


def verify(run_id: RunArgument, lab_path: LabOption = None, as_json: JsonOption = False) -> None:
    """Compute a result again from its readings, and check every stored digest."""
    from calbench.lab.folder import Lab
    from calbench.records.runs import find_run
    from calbench.records.store import Store
    from calbench.workflows.audit import revising as reviewing

    lab = Lab.at(lab_path)
    with Store(lab.existing_store) as store:
        found = reviewing.verify(lab, store, find_run(store, run_id))
    if as_json:
        print_json(found.to_json())
    else:
        name = f"{found.run}{' (SIMULATED)' if found.simulated else ''}"
        heading = f"{name} is verified. Checked:" if found.ok else f"{name} FAILS verification:"
        listed = [f"- {line}" for line in found.differences or found.checked]
        print(printable("\n".join([heading, *listed, *found.notes])))
    if not found.ok:
        raise typer.Exit(1)


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, such as lab.zip.")],
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy the whole lab into one zip file, even while a run is going on."""
    from calbench.lab.folder import Lab
    from calbench.workflows.audit.backup import back_up

    made = back_up(Lab.at(lab_path), file)
    if as_json:
        print_json({"file": str(made.path), "files": made.files, "notes": list(made.notes)})
        return
    held = f"{made.files} file{'s' * (made.files > 1)}"
    print(printable("\n".join([f"{made.path}: {held} copied.", *made.notes])))
