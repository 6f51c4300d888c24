"""Finds runs that may be compared, and studies them."""

from collections.abc import Sequence

from calbench.errors import BadInputError
from calbench.methods.acdc.sweep import Sweep
from calbench.records import runs
from calbench.records.results import finished_result
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.results import RULES_REVISION, Notice
from calbench.workflows.runs.evaluating import evaluate_run
from calbench.workflows.runs.reopening import stored_method
from calbench.workflows.studies.sweeps.report import Day, Report
from calbench.workflows.studies.sweeps.studies import Studies

FEW = 10  # pairs; with fewer, Student's t serves Spearman's coefficient badly


def study_runs(store: Store, run_ids: Sequence[str]) -> Report:
    """Every study that these runs can serve. The notes say why they cannot serve the others."""
    report = Report([_load(store, run) for run in _comparable(store, run_ids)])
    for day in report.days:
        if day.run.status != "complete":
            message = f"{day.name} is {day.run.status}: it counts as far as it got."
            report.warnings.append(Notice("unfinished", message))
        elif finished_result(store, day.run).result.rules != RULES_REVISION:
            message = f"{day.name} is evaluated by today's rules here, and not as it is stored."
            report.warnings.append(Notice("todays-rules", message))
    studies = Studies(report)
    studies.at_each_point()
    studies.across_levels()
    if any(entry.finding.to_json()["n"] < FEW for entry in report.studies["correlation"]):
        message = (
            f"With under {FEW} cycles a correlation is poorly known, and Spearman's p is too low."
        )
        report.warnings.append(Notice("few-cycles", message))
    report.notes.extend(studies.left_undone())
    return report


def _comparable(store: Store, run_ids: Sequence[str]) -> list[RunInfo]:
    if not (found := [runs.find_run(store, run_id) for run_id in run_ids]):
        raise BadInputError("Name one run or more.")
    first, seen = found[0], set()
    for run in found:
        if run.id in seen:
            raise BadInputError(f"{run.id} is named twice. Name each run once.")
        seen.add(run.id)
        if run.simulated != first.simulated:
            raise BadInputError(f"Of {first.id} and {run.id} one is simulated. Study them apart.")
        if (run.method, run.item) != (first.method, first.item):
            raise BadInputError(
                f'{first.id} is {first.method} of "{first.item}", and {run.id} is {run.method} of '
                f'"{run.item}". A study compares runs of one method on one item.'
            )
    return found


def _load(store: Store, run: RunInfo) -> Day:
    method = stored_method(store, run)
    if not isinstance(method, Sweep):
        raise BadInputError(
            f"{run.id} is {run.method}, not an AC-DC sweep.",
            advice="Analyze its observations instead.",
            code="not-a-sweep",
        )
    evaluated = evaluate_run(store, run, method)
    results = {
        (result.point.number("voltage"), result.point.number("frequency")): result
        for result in evaluated.result.results
    }
    groups = evaluated.observations.groupby(["voltage", "frequency"])
    return Day(run, results, dict(zip(results, (rows for _, rows in groups), strict=True)))
