"""`calbench certificate` and `calbench issue`."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench.cli.common import (
    DecimalOption,
    EncodingOption,
    JsonOption,
    LabOption,
    RunArgument,
    SheetOption,
    print_json,
    printable,
)
from calbench.cli.table_options import ColumnOption, DatesOption, column_names

if TYPE_CHECKING:
    from calbench.certificates import Certificate
    from calbench.lab.folder import Lab
    from calbench.records.runs import RunInfo

FormatOption = Annotated[str, typer.Option("--format", metavar="LIST", help="Any of csv,pdf,dcc.")]


def certificate(
    run_id: RunArgument,
    formats: FormatOption = "csv",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; else in the lab.")
    ] = None,
    dialect: Annotated[
        str, typer.Option(metavar="NAME", help="comma; or semicolon, with decimal commas.")
    ] = "comma",
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace files that differ; never the lab's issued ones."),
    ] = False,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a run's certificate: the issued one, else the draft."""
    from calbench.lab.folder import Lab
    from calbench.records.runs import find_run
    from calbench.records.store import Store
    from calbench.workflows.issuing.draft import needs_amendment, write_certificate

    lab = Lab.at(lab_path)
    with Store(lab.existing_store) as store:
        run = find_run(store, run_id)
        with naming_earlier_drafts(lab, run):
            files = write_certificate(
                lab, store, run, _split(formats), folder=out, dialect=dialect, overwrite=overwrite
            )
        if needs_amendment(store, run):
            print(amendment_hint(run), file=sys.stderr)
    if as_json:
        print_json({"run": run.id, "files": [str(path) for path in files]})
    else:
        print(*files, sep="\n")


def issue(
    run_id: RunArgument,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who authorises the certificate.")],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A detail that does not change the result, such as job.customer=NAME.",
        ),
    ] = None,
    amend: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Replace the run's certificate: what changed and why."),
    ] = None,
    ambient: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="A logger's time, temperature, humidity and pressure."),
    ] = None,
    logger: Annotated[str, typer.Option(metavar="NAME", help="The logger, as it is printed.")] = "",
    columns: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    dates: DatesOption = None,
    formats: FormatOption = "csv,pdf,dcc",
    preview: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Issue nothing; write it there as a draft, to read first."
        ),
    ] = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Issue a run's certificate under your name: it takes the next number, and is frozen."""
    from calbench.lab.folder import Lab
    from calbench.lab.procedure import parse_settings
    from calbench.records.runs import find_run
    from calbench.records.store import Store
    from calbench.tables import read_table
    from calbench.workflows.issuing import issue as issuing
    from calbench.workflows.issuing.ambient import read_ambient
    from calbench.workflows.issuing.draft import write_elsewhere, written_files

    lab, details = Lab.at(lab_path), parse_settings(settings or ())
    with Store(lab.existing_store) as store:
        run = find_run(store, run_id)
        if ambient is not None:
            table = read_table(
                ambient, encoding=encoding, decimal=decimal, sheet=sheet, dates=dates
            )
            table = table.renamed(column_names(columns))
            for note in table.notes:
                print(printable(f"{table.name}: {note}"), file=sys.stderr)
            details["ambient"] = read_ambient(store, run, table, logger=logger, details=details)
        try:
            if preview is not None:
                made = issuing.preview(lab, store, run, by=by, details=details, amend=amend)
                files = write_elsewhere(lab, made, preview, _split(formats))
            else:
                made = issuing.issue(
                    lab, store, run, by=by, details=details, amend=amend, formats=_split(formats)
                )
                files = written_files(lab, store, run)
        except issuing.NotIssuedError as error:
            if keys := issuing.missing_details(lab, store, run, details):
                error.add_note(f"Add: {' '.join(f'--set {key}=...' for key in keys)}")
            raise
    _show(made, files, as_json)


def amendment_hint(run: "RunInfo") -> str:
    return (
        f"The result of {run.id} has changed since its certificate was issued, and that stays as "
        f'it is. Replace it with: calbench issue {run.id} --by NAME --amend "REASON"'
    )


@contextmanager
def naming_earlier_drafts(lab: "Lab", run: "RunInfo") -> Iterator[None]:
    """Says where a draft went that made way for a new one."""
    from calbench.workflows.issuing.files import earlier_drafts

    before = earlier_drafts(lab, run)
    yield
    for folder in earlier_drafts(lab, run):
        if folder not in before:
            print(f"The earlier draft differed, and is kept in {folder}", file=sys.stderr)


def _split(formats: str) -> list[str]:
    return [name.strip().lower() for name in formats.split(",")]


def _show(made: "Certificate", files: Sequence[Path], as_json: bool) -> None:
    from calbench.certificates import wording

    head = made.administration
    if as_json:
        document = {"run": head.run, "number": head.number or None, "status": head.status}
        replaced = head.amends.number if head.amends else None
        paths = [str(path) for path in files]
        print_json(document | {"simulated": head.simulated, "amends": replaced, "files": paths})
        return
    lines = [f"{wording.identifier(head)}: nothing is issued yet."]
    if head.status == "issued":
        lines = [f"{wording.identifier(head)} is issued for {head.run}, by {head.authorised_by}."]
    lines += [f"It replaces {head.amends.number}."] if head.amends else []
    lines += filter(None, [wording.conformity(made)])
    lines += [f"Printed on it: {text}" for text in (*head.deviations, *made.warnings)]
    print(printable("\n".join([*lines, *map(str, files)])))
