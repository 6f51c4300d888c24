"""Prints a run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from calbench.api import Laboratory
from calbench.cli.advice import said
from calbench.cli.common import console, print_json, print_remarks, printable
from calbench.cli.results_view import show_results
from calbench.errors import CalbenchError, StoppedError, remarks_on

if TYPE_CHECKING:
    from calbench.types import RecordedRun


@contextmanager
def reporting_failure(lab: Laboratory, *, as_json: bool) -> Iterator[None]:
    """A result is printed though its draft failed. --json says how an unfinished run stands."""
    try:
        yield
    except BaseException as error:
        remarks = remarks_on(error)
        if about := remarks.get("no-draft") or (as_json and remarks.get("resume")):
            with suppress(CalbenchError):
                report(replace(lab.show(str(about.facts["run"])), remarks=()), as_json=as_json)
        if isinstance(error, KeyboardInterrupt):  # typer would swallow it, and what it says with it
            notes = getattr(error, "__notes__", ())
            raise StoppedError(
                "\n".join([str(error) or "Interrupted.", *map(said, notes)])
            ) from error
        raise


def report(run: "RecordedRun", *, as_json: bool) -> None:
    if as_json:
        print_json(run.to_json())
    else:
        out = console()
        out.print(printable(run.heading), style="bold")
        if run.status in ("interrupted", "failed"):
            out.print(printable(f"{run.message}\nContinue with: calbench resume {run.id}"))
        show_results(out, run)
        if run.files:
            others = ", ".join(path.name for path in run.files[1:])
            out.print(f"\nCertificate: {run.files[0]}", soft_wrap=True)
            out.print(f"Beside it: {others}" if others else "", end="\n" if others else "")
    print_remarks(remark for remark in run.remarks if remark.code != "resume")
