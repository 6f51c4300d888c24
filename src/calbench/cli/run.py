"""`calbench run` and `calbench resume`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calbench.cli.common import JsonOption, LabOption, RunArgument, SetOption, print_json, printable
from calbench.errors import BadInputError, CalbenchError

if TYPE_CHECKING:
    from calbench.cli.terminal import Terminal
    from calbench.lab.setup import Setup
    from calbench.methods import Method
    from calbench.records.store import Store
    from calbench.workflows.runs.measuring import Attendance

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
    if sim == (bench is not None):
        raise BadInputError("Give either --sim, for the simulated bench, or --bench BENCH.")
    from calbench.cli.report import finish
    from calbench.cli.terminal import Terminal
    from calbench.lab.folder import Lab
    from calbench.lab.procedure import parse_settings
    from calbench.records.store import Store
    from calbench.workflows.runs.measuring import plan_run, start_run
    from calbench.workflows.runs.preparing import prepare

    lab = Lab.at(lab_path)
    method = prepare(lab, procedure, bench=bench, sim=sim, settings=parse_settings(settings or ()))
    if dry_run:
        _show_plan(method, as_json)
        return
    plan_run(method)  # bad input is refused before a lab is made
    terminal = Terminal(method.setup, yes=yes)
    with Store(lab.store) as store:
        with _attended(terminal, store, as_json):
            done = start_run(store, method, _attendance(terminal, method.setup), seed=seed)
        finish(lab, store, done, as_json=as_json)


def resume(
    run_id: RunArgument,
    yes: YesOption = False,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make the bench safe, and go on with an interrupted or failed run."""
    from calbench.cli.report import finish
    from calbench.cli.terminal import Terminal
    from calbench.lab.folder import Lab
    from calbench.records import runs
    from calbench.records.store import Store
    from calbench.workflows.runs.measuring import resume_run

    lab = Lab.at(lab_path)
    with Store(lab.existing_store) as store:
        setup = runs.load_setup(store, runs.find_run(store, run_id))
        terminal = Terminal(setup, yes=yes)
        with _attended(terminal, store, as_json):
            done = resume_run(store, run_id, _attendance(terminal, setup))
        finish(lab, store, done, as_json=as_json)


@contextmanager
def _attended(terminal: "Terminal", store: "Store", as_json: bool) -> Iterator[None]:
    """If the run ends early, --json still says which run it was, and how it stands."""
    from calbench.cli.report import report
    from calbench.records.runs import find_run

    try:
        with terminal.catching_signals():
            yield
    except CalbenchError:
        if as_json and terminal.run_id:
            with suppress(CalbenchError):
                report(store, find_run(store, terminal.run_id), [], as_json=True)
        raise


def _attendance(terminal: "Terminal", setup: "Setup") -> "Attendance":
    from calbench.workflows.runs.measuring import Attendance

    person = terminal if setup.wired().simulation is None else None
    return Attendance(person, terminal.control, terminal)


def _show_plan(method: "Method[Any]", as_json: bool) -> None:
    from calbench.results.notation import duration
    from calbench.workflows.runs.measuring import plan_document

    plan = plan_document(method)
    if as_json:
        print_json(plan)
        return
    lines = [f"{method.title}: {method.setup.procedure_name} on {method.setup.bench_name}", ""]
    lines += [*filter(None, [plan["diagram"], plan["wiring"]]), ""]
    lines += [f"{number}. {step}" for number, step in enumerate(plan["steps"], 1)]
    if plan["hazard"]:
        lines.append(f"HAZARDOUS VOLTAGE, up to {plan['hazard']}: the operator confirms it first.")
    lines += [f"Warning: {warning['message']}" for warning in plan["warnings"]]
    lines.append(f"\nDuration: about {duration(plan['duration'])}. Nothing has been touched.")
    print(printable("\n".join(lines)))
