"""`calbench sim`: simulated benches for other programs to talk to."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import (
    LabOption,
    laboratory,
)
from calbench.signals import wait_for_a_signal

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def _group() -> None:
    """Simulated benches."""


@app.command()
def serve(
    bench: Annotated[
        str, typer.Argument(metavar="BENCH", help="A simulated bench, such as resistance.")
    ],
    procedure: Annotated[
        str | None,
        typer.Option(
            metavar="P", help="Whose standard and item are on it; else the first that names it."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the hidden errors and noise.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the bench file here too.")
    ] = None,
    lab: LabOption = None,
) -> None:
    """Put a bench's fakes on loopback sockets, and print a bench file for them. Ctrl-C ends it."""

    with (
        wait_for_a_signal() as wait,
        laboratory(lab).sim_serve(bench, procedure=procedure, seed=seed, out=out) as served,
    ):
        print(served.bench_file, end="", flush=True)
        where = f'"{out}"' if out else "FILE"
        typer.echo(
            f"Serving SIMULATED instruments until Ctrl-C. In another terminal: "
            f"calbench run {served.procedure} --bench {where}",
            err=True,
        )
        wait()
