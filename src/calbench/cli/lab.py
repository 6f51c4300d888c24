"""The commands about a lab's files and benches: init, check and list."""

from typing import Annotated

import typer

from calbench.cli.common import JsonOption, LabOption, print_json, print_table, printable
from calbench.errors import MeasurementError


def init(lab_path: LabOption = None) -> None:
    """Lay out a lab with commented files to edit. Files that exist are left alone."""
    from calbench.lab.folder import Lab
    from calbench.lab.layout import lay_out

    lab = Lab.at(lab_path)
    for path, made in lay_out(lab).items():
        print(f"{'made' if made else 'kept'}  {path}")
    print("\nEdit them. Then: calbench check my-bench")
    print("and: calbench run my-resistor --bench my-bench --dry-run")


def check(
    bench: Annotated[str, typer.Argument(metavar="BENCH", help="A file, or a lab bench's name.")],
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Ask each instrument of a bench who it is. Changes no setting."""
    from dataclasses import asdict

    from calbench.lab.folder import Lab
    from calbench.workflows.runs.checking import check_bench

    answers = check_bench(Lab.at(lab_path), bench)
    if as_json:
        print_json([asdict(answer) for answer in answers])
    for answer in () if as_json else answers:
        where = answer.address or "worked by hand"
        print(
            printable(f"{'ok    ' if answer.ok else 'FAILED'} {answer.instrument}: ")
            + printable(f"{answer.model}, {where}")
        )
        if said := answer.problem or answer.identity:
            print(printable(f"       {said}"))
    if failed := [answer.instrument for answer in answers if not answer.ok]:
        raise MeasurementError(f"Not ready: {', '.join(failed)}.")


def list_files(lab_path: LabOption = None, as_json: JsonOption = False) -> None:
    """List the procedures, benches, datasheets, models and methods."""
    from calbench.lab.folder import Lab
    from calbench.workflows.runs.catalogue import catalogue

    found = catalogue(Lab.at(lab_path))
    if as_json:
        print_json(found)
        return
    for heading, entries in found.items():
        rows = [
            [f"  {entry['name']}{' (lab)' if entry['own'] else ''}", entry["description"]]
            for entry in entries
        ]
        print_table([heading.capitalize(), ""], rows)
        print()
