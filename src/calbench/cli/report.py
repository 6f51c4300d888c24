"""Prints a run."""

from collections.abc import Sequence
from pathlib import Path

from calbench.cli.common import console, print_json, printable
from calbench.cli.results_view import show_results
from calbench.lab.folder import Lab
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.workflows.issuing.draft import write_certificate
from calbench.workflows.runs.evaluating import run_document


def finish(lab: Lab, store: Store, run: RunInfo, *, as_json: bool) -> None:
    """Write the draft certificate of a run that has just been completed, and print both."""
    try:
        files = write_certificate(lab, store, run)
    except Exception as error:
        report(store, run, [], as_json=as_json)
        error.add_note(f"The result is stored. Try again with: calbench certificate {run.id}")
        raise
    report(store, run, files, as_json=as_json)


def report(store: Store, run: RunInfo, files: Sequence[Path], *, as_json: bool) -> None:
    document = run_document(store, run) | {"files": [str(path) for path in files]}
    if as_json:
        print_json(document)
        return
    out = console()
    about = [run.method, run.item, "SIMULATED" if run.simulated else "", run.status]
    out.print(printable(f"{run.id}: {', '.join(filter(None, about))}"), style="bold")
    if run.status in ("interrupted", "failed"):
        out.print(printable(f"{run.message}\nContinue with: calbench resume {run.id}"))
    show_results(out, document)
    if files:
        others = ", ".join(path.name for path in files[1:])
        out.print(f"\nCertificate: {files[0]}", soft_wrap=True)
        out.print(f"Beside it: {others}" if others else "", end="\n" if others else "")
