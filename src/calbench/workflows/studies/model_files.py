"""Evaluates a model file: first order, row by row, and by Monte Carlo if asked."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from calbench.errors import BadInputError
from calbench.lab.folder import Lab
from calbench.lab.models import MeasurementModel, Stored, load_model
from calbench.uncertainty import (
    Caution,
    MonteCarlo,
    Output,
    Summary,
    Uncertain,
    UncertaintyError,
    array,
    monte_carlo,
    per_observation,
    summarize,
)
from calbench.uncertainty.montecarlo import judged
from calbench.workflows.studies.inputs_from_records import StoredInputs

Trials = int | Literal["auto"]

_MOST_IN_A_REGION = 50  # outputs; a region has a tilt for every pair


def evaluate_model(
    lab: Lab,
    name: str | Path,
    *,
    trials: Trials | None = None,
    seed: int | None = None,
    plot: Path | None = None,
    stored: Stored | None = None,
) -> dict[str, Any]:
    """The results document of the model file at this path, or of this name."""
    records = StoredInputs(lab)
    model = load_model(lab.find("model", name), stored or records)
    if trials is None and model.k == "monte-carlo":
        trials = "auto"
    if trials is None and seed is not None:
        raise BadInputError("A seed is for Monte Carlo. Add --monte-carlo auto, or leave it out.")
    if plot is not None and plot.exists() and not plot.is_dir():
        raise BadInputError(f"{plot} is a file. Name a folder for the plots.")

    outputs = [Output(key, array(y), model.units[key]) for key, y in model(**model.inputs).items()]
    k = None if model.k == "monte-carlo" else model.k
    region = True if 2 <= len(outputs) <= _MOST_IN_A_REGION else None
    summary = summarize(outputs, probability=model.probability, k=k, region=region)
    sampled = None
    if trials is not None:
        sampled = monte_carlo(
            model,
            model.inputs,
            trials=trials,
            seed=seed,
            probability=model.probability,
            paired_dof=model.paired_dof,
        )
        if model.k == "monte-carlo":
            summary = _with_sampled_k(summary, sampled)
        if isinstance(model.k, str):  # the interval stated is then not Student's
            stated = {r.output.name: (r.output.value.value, r.U) for r in summary.results}
            sampled = judged(sampled, stated)
    by_row, cautions = _second_approach(model, summary)
    warnings = (
        *records.warnings,
        *model.warnings,
        *summary.warnings,
        *cautions,
        *(sampled.warnings if sampled else ()),
    )

    document = {"run": None, "status": "complete", "simulated": bool(records.simulated)}
    document |= {"method": "budget"}
    document |= {"model": model.name, "title": model.title}
    return _completed(document | summary.to_json(), by_row, sampled, warnings, plot)


def _completed(
    document: dict[str, Any],
    by_row: dict[str, Uncertain],
    sampled: MonteCarlo | None,
    warnings: tuple[Caution, ...],
    plot: Path | None,
) -> dict[str, Any]:
    for result in document["results"]:
        if (y := by_row.get(result["name"])) is not None:
            result["second_approach"] = {"value": y.value, "u": y.u, "u_a": y.u_a}
        if sampled:
            result["monte_carlo"] = sampled[result["name"]].to_json()
    if sampled:
        document["monte_carlo"] = {
            "trials": sampled.trials,
            "seed": sampled.seed,
            "probability": sampled.probability,
            "correlation": sampled.correlation.tolist(),
        }
        if (document.get("region") or {}).get("dimensions") == len(sampled.results):
            ellipsoid, box = sampled.region_factors()
            document["monte_carlo"]["region"] = {"k": ellipsoid, "k_box": box}
    document["warnings"] = [warning.to_json() for warning in warnings]
    document["files"] = []
    if plot is not None:
        from calbench.plots.budget import draw_all

        samples = [y.samples for y in sampled.results.values()] if sampled else []
        document["files"] = [str(path) for path in draw_all(document, samples, plot)]
    return document


def _with_sampled_k(summary: Summary, sampled: MonteCarlo) -> Summary:
    """k such that ±U is as wide as the symmetric Monte Carlo interval."""
    results = []
    for result in summary.results:
        low, high = sampled[result.output.name].symmetric
        if not (u := result.output.value.u) and high > low:
            raise BadInputError(
                f"The first-order u of {result.output.name} is 0, so no k gives its interval. "
                'Remove k = "monte-carlo", and state the interval from --monte-carlo.'
            )
        results.append(replace(result, k=(high - low) / 2 / u) if u else result)
    warnings = tuple(each for each in summary.warnings if each.code != "rectangular-dominates")
    return replace(summary, results=tuple(results), warnings=warnings)


def _second_approach(
    model: MeasurementModel, summary: Summary
) -> tuple[dict[str, Uncertain], list[Caution]]:
    if not model.columns:
        return {}, []
    others = {name: x for name, x in model.inputs.items() if name not in model.columns}
    try:
        by_row = per_observation(model, model.columns, others)
    except UncertaintyError as error:
        return {}, [Caution("approaches", f"The model cannot be evaluated row by row. {error}")]
    cautions = []
    for result in summary.results:
        name, y = result.output.name, result.output.value
        difference = abs(by_row[name].value - y.value)
        if difference > y.u / 10 and not math.isclose(by_row[name].value, y.value, rel_tol=1e-14):
            message = (
                f"{name} from the means and {name} row by row differ by {difference:.2g}, more "
                f"than a tenth of u = {y.u:.2g}: the model is not linear over the observations."
            )
            cautions.append(Caution("approaches", message))
    return by_row, cautions
