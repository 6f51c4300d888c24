"""`calbench serve`."""

import contextlib
import sys
from typing import Annotated

import typer

from calbench.cli.common import (
    LabOption,
    laboratory,
    printable,
)


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 takes any free one.")
    ] = 8765,
    lab_path: LabOption = None,
) -> None:
    """Open the bench screen: run calibrations from a browser on this computer."""
    from calbench.web import server

    lab = laboratory(lab_path)

    def opened(url: str) -> None:
        print(f"The bench screen is at {url}/", flush=True)
        _say(f"Its lab is {lab.path.absolute()}. Ctrl-C makes the bench safe and ends it.")

    server.serve(lab, port, opened, _say)


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # a terminal that has hung up must not keep a source on
        print(printable(text), file=sys.stderr, flush=True)
