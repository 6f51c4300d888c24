"""The commands about a lab's files and benches: init, check and list."""

from typing import Annotated

import typer

from calbench.cli.common import (
    JsonOption,
    LabOption,
    laboratory,
    print_json,
    print_table,
    printable,
)
from calbench.errors import MeasurementError


def init(lab_path: LabOption = None) -> None:
    """Lay out a lab with commented files to edit. Files that exist are left alone."""
    for path, made in laboratory(lab_path).init().items():
        print(f"{'made' if made else 'kept'}  {path}")
    print("\nEdit them. Then: calbench check my-bench")
    print("and: calbench run my-resistor --bench my-bench --dry-run")


def check(
    bench: Annotated[str, typer.Argument(metavar="BENCH", help="A file, or a lab bench's name.")],
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Ask each instrument of a bench who it is. Changes no setting."""
    answers = laboratory(lab_path).check(bench)
    if as_json:
        print_json([vars(answer) for answer in answers])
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
    found = laboratory(lab_path).list()
    if as_json:
        print_json({heading: [*map(vars, entries)] for heading, entries in found.items()})
        return
    for heading, entries in found.items():
        rows = [[f"  {entry.name}{' (lab)' * entry.own}", entry.description] for entry in entries]
        print_table([heading.capitalize(), ""], rows)
        print()
