"""From stored readings to results: the one path of live, resumed, imported and audited runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from calbench.errors import MeasurementError
from calbench.methods import Evaluation, Method, Notice
from calbench.methods.common.equipment_notices import overdue, unconfirmed_figures
from calbench.records import runs
from calbench.records.journal import load_warnings
from calbench.records.readings import load_readings
from calbench.records.results import load_result, save_result
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.runner.checks import roles_in_use
from calbench.uncertainty import dumps, summarize

Truth = Callable[[str, Mapping[str, float]], float | None]
MOST_NAMED = 10  # observations named in one warning


@dataclass(frozen=True)
class Evaluated:
    evaluation: Evaluation
    document: dict[str, Any]  # results, correlation, warnings and the method's own keys


def evaluate_run(store: Store, run: RunInfo, method: Method[Any]) -> Evaluated:
    """Evaluate the readings as they stand, storing nothing. It serves an unfinished run too."""
    readings = load_readings(store, run)
    usable = readings[readings["status"] == "ok"].reset_index(drop=True)
    if usable.empty:
        raise MeasurementError("There is no usable observation to evaluate.")
    evaluation = method.evaluate(usable)
    document = summarize(
        evaluation.outputs, region=evaluation.region, **dict(method.setup.procedure.coverage)
    ).to_json()
    for result, details in zip(document["results"], evaluation.details, strict=False):
        result.update(details)
    setup = method.setup
    ranges = usable[["role", "function", "range"]].dropna().drop_duplicates()
    notices = [
        *(Notice(*stored) for stored in load_warnings(store, run)),
        *_left_out(readings),
        *evaluation.warnings,
        *unconfirmed_figures(setup, roles_in_use(method), ranges.itertuples(False, None)),
        *overdue(setup),
    ]
    document["warnings"] = [
        {"code": n.code, "message": n.message} for n in dict.fromkeys(notices)
    ] + document["warnings"]
    document |= {"conditions": dict(evaluation.conditions), "notes": list(evaluation.notes)}
    if evaluation.failed is not None:
        document["failed"] = [
            {"point": dict(f.point), "reason": f.reason} for f in evaluation.failed
        ]
    return Evaluated(evaluation, document | dict(evaluation.extra))


def conclude(
    store: Store, run: RunInfo, method: Method[Any], *, time: float, truth: Truth | None = None
) -> Evaluated:
    """Store the evaluation as the run's latest result, and mark the run complete."""
    evaluated = evaluate_run(store, run, method)
    for result in evaluated.document["results"] if truth else ():
        if truth and (true := truth(result["name"], result["point"])) is not None:
            result["truth"] = true
    outputs = evaluated.evaluation.outputs
    archive = dumps({str(place): output.value for place, output in enumerate(outputs)})
    with store.transaction():
        save_result(
            store, run, evaluated.document, archive, evaluated.evaluation.observations, time
        )
        if run.status != "complete":
            runs.set_status(store, run, "complete", time)
    return evaluated


def run_document(store: Store, run: RunInfo) -> dict[str, Any]:
    """What `show --json` prints. An unfinished run has no results."""
    stored = load_result(store, run)
    empty: dict[str, Any] = {"results": [], "correlation": [], "warnings": []}
    return run.to_json() | (stored.document if stored else empty) | {"files": []}


def _left_out(readings: pd.DataFrame) -> list[Notice]:
    """Nothing is left out without a word."""
    found = []
    gone = readings[readings["reason"] != ""]
    used = set(readings["observation"][readings["status"] == "ok"]) if len(gone) else set()
    for reason, group in gone.groupby("reason", sort=False):
        keys = list(dict.fromkeys(group["observation"]))
        more = f" and {len(keys) - MOST_NAMED} more" if len(keys) > MOST_NAMED else ""
        named = ", ".join(keys[:MOST_NAMED]) + more
        code = "excluded" if (group["status"] == "excluded").any() or "row" in named else "rejected"
        what = "Left out and made again" if used.issuperset(keys) else "Left out"
        found.append(Notice(code, f"{what}, observation {named}: {str(reason).rstrip('.')}."))
    # An overload that a search met on purpose is followed by another range, not by a retry.
    how = readings[["observation", "name", "polarity", "range"]]
    retried = (how == how.shift(-1)).all(axis="columns")
    bad = readings["status"][retried & (readings["reason"] == "")]
    counts = bad[
        bad.isin(["timeout", "garbage", "unsettled", "invalid", "overload"])
    ].value_counts()
    if len(counts):
        listed = ", ".join(f"{count} {status}" for status, count in counts.items())
        found.append(Notice("bad-readings", f"Bad readings were stored and taken again: {listed}."))
    return found
