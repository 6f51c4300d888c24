"""The commands that read the records: runs, show, readings and transcript."""

import sys

from calbench.cli.common import (
    JsonOption,
    LabOption,
    RunArgument,
    print_json,
    print_table,
    printable,
)


def runs(lab_path: LabOption = None, as_json: JsonOption = False) -> None:
    """List the runs, oldest first."""
    from calbench.lab.folder import Lab
    from calbench.records.runs import last_at_a_real_bench, list_runs
    from calbench.records.store import Store

    lab = Lab.at(lab_path)
    with Store(lab.store if lab.store.exists() else None) as store:
        found = [run.to_json() for run in list_runs(store)]
        last = last_at_a_real_bench(store)
    keys = ("run", "status", "started", "procedure", "item", "customer")
    if as_json:
        print_json(found)
    elif found:
        print_table(
            [key.capitalize() for key in keys], [[run[key] for key in keys] for run in found]
        )
        if last and last.message:  # it may say that a source is still on
            print(printable(f"\n{last.id}: {last.message}"))
    else:
        print(f"There are no runs yet in {lab.path}. Try: calbench run direct-comparison --sim")


def show(run_id: RunArgument, lab_path: LabOption = None, as_json: JsonOption = False) -> None:
    """Show a run's results, budget and warnings."""
    from calbench.cli.certificate import amendment_hint
    from calbench.cli.report import report
    from calbench.lab.folder import Lab
    from calbench.records.runs import find_run
    from calbench.records.store import Store
    from calbench.workflows.issuing.draft import needs_amendment, written_files

    lab = Lab.at(lab_path)
    with Store(lab.existing_store) as store:
        run = find_run(store, run_id)
        report(store, run, written_files(lab, store, run), as_json=as_json)
        if needs_amendment(store, run):
            print(amendment_hint(run), file=sys.stderr)


def readings(run_id: RunArgument, lab_path: LabOption = None, as_json: JsonOption = False) -> None:
    """Print every raw reading as CSV, excluded ones too."""
    from calbench.lab.folder import Lab
    from calbench.records.runs import find_run
    from calbench.records.store import Store
    from calbench.workflows.runs.exporting import readings_csv, readings_json

    with Store(Lab.at(lab_path).existing_store) as store:
        run = find_run(store, run_id)
        if as_json:
            print_json(readings_json(store, run))
        else:
            sys.stdout.write(readings_csv(store, run))


def transcript(run_id: RunArgument, lab_path: LabOption = None) -> None:
    """Print a run's bus traffic and prompts: > sent, < received, ! a fault."""
    from calbench.lab.folder import Lab
    from calbench.records.journal import load_events
    from calbench.records.runs import find_run, timestamp
    from calbench.records.store import Store

    with Store(Lab.at(lab_path).existing_store) as store:
        run = find_run(store, run_id)
        print(f"# {run.id}{', SIMULATED' if run.simulated else ''}")
        for event in load_events(store, run):
            text = printable(event.text.replace("\n", " "))
            print(f"{timestamp(event.time, 'milliseconds')} {event.subject} {event.kind} {text}")
