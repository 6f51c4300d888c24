"""`calbench coverage`."""

from typing import Annotated, Any

import typer

from calbench.cli.common import JsonOption, LabOption, SetOption, print_json, print_table, printable
from calbench.cli.run import ProcedureArgument
from calbench.errors import MeasurementError


def coverage(
    procedure: ProcedureArgument,
    runs: Annotated[int, typer.Option(min=1, max=10**6, metavar="N", help="How many runs.")] = 200,
    seed: Annotated[int, typer.Option(min=0, max=2**62, metavar="N", help="The first seed.")] = 1,
    settings: SetOption = None,
    lab_path: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Repeat a simulated procedure, and count how often U holds the truth."""
    import time

    from calbench.cli.status import StatusLine
    from calbench.lab.folder import Lab
    from calbench.lab.procedure import parse_settings
    from calbench.workflows.runs.preparing import prepare
    from calbench.workflows.simulated.coverage import study_coverage

    method = prepare(Lab.at(lab_path), procedure, sim=True, settings=parse_settings(settings or ()))
    status, began = StatusLine(), time.monotonic()

    def progress(done: int) -> None:
        status.progress(done, runs, "runs", (time.monotonic() - began) * (runs / done - 1))

    try:
        study = study_coverage(method, runs, seed=seed, progress=progress)
    finally:
        status.say("", end="")
    if as_json:
        print_json(study)
    else:
        _show(method.setup.procedure_name, study)
    if study["failures"]:
        failed = sum(failure["runs"] for failure in study["failures"])
        raise MeasurementError(
            f"{failed} of {runs} runs failed, in whole or in part. The commonest cause: "
            + study["failures"][0]["message"]
        )
    if any(entry["too_low"] for entry in (*study["results"], *filter(None, [study["region"]]))):
        raise MeasurementError(
            "The truth is missed more often than chance explains: the budget lacks something."
        )


def _show(name: str, study: dict[str, Any]) -> None:
    from calbench.results.notation import result_name

    def row(label: str, entry: dict[str, Any]) -> list[str]:
        percent = [f"{100 * entry[key]:.1f} %" for key in ("covered", "probability")]
        spread = [
            f"{z:.2f}" if (z := entry.get(key)) else "" for key in ("rms_z", "expected_rms_z")
        ]
        return [label, *percent, *spread, "TOO LOW" if entry["too_low"] else ""]

    print(printable(f"{name}: {study['runs']} SIMULATED runs, from seed {study['seed']}\n"))
    rows = [row(result_name(entry), entry) for entry in study["results"]]
    if study["region"]:
        rows.append(row("joint region", study["region"]))
    print_table(["Result", "Covered", "Stated", "rms z", "Expected", ""], rows)
    chance = 200 * (0.9545 * 0.0455 / study["runs"]) ** 0.5
    print(f"\nChance alone moves the coverage by about ±{chance:.1f} % at this number of runs.")
    print("The simulator holds only the effects that it models; a real bench may have more.")
