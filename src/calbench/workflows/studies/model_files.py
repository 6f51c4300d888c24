"""Evaluates a model file: first order, row by row, and by Monte Carlo if asked."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from calbench.errors import BadInputError
from calbench.lab.folder import Lab
from calbench.lab.models import MeasurementModel, Stored, load_model
from calbench.results import Notice, RunResult
from calbench.tables.notes import listed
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
from calbench.uncertainty.dependence import Widening
from calbench.uncertainty.montecarlo import judged
from calbench.uncertainty.summary import real_parts
from calbench.workflows.studies.inputs_from_records import StoredInputs

Trials = int | Literal["auto"]

_MOST_IN_A_REGION = 50  # outputs; a region has a tilt for every pair


@dataclass(frozen=True, kw_only=True, repr=False)
class ModelResult(RunResult):
    model: str
    title: str
    simulated: bool  # it rests on a simulated run or asset
    monte_carlo: MonteCarlo | None = field(compare=False)
    files: tuple[Path, ...] = ()

    @property
    def heading(self) -> str:
        return self.title or self.model

    @cached_property
    def sampled_region(self) -> tuple[float, float] | None:
        """Monte Carlo's coverage factors, of an ellipsoid and of a box."""
        whole = self.region and self.region.dimensions == len(self.results)
        return self.monte_carlo.region_factors() if self.monte_carlo and whole else None

    def to_json(self) -> dict[str, Any]:
        document = {"run": None, "status": "complete", "simulated": self.simulated}
        document |= {"method": "budget", "model": self.model, "title": self.title}
        found: dict[str, Any] = document | super().to_json() | {"files": list(map(str, self.files))}
        if sampled := self.monte_carlo:
            own = {key: getattr(sampled, key) for key in ("trials", "seed", "probability")}
            found["monte_carlo"] = own | {"correlation": sampled.correlation.tolist()}
            if factors := self.sampled_region:
                found["monte_carlo"]["region"] = {"k": factors[0], "k_box": factors[1]}
        return found


def evaluate_model(
    lab: Lab,
    name: str | Path,
    *,
    trials: Trials | None = None,
    seed: int | None = None,
    plot: Path | None = None,
    stored: Stored | None = None,
) -> ModelResult:
    """Of the model file at this path, or of this name."""
    records = StoredInputs(lab)
    model = load_model(lab.find("model", name), stored or records)
    if trials is None and model.k == "monte-carlo":
        trials = "auto"
    if trials is None and seed is not None:
        raise BadInputError(
            "A seed is for Monte Carlo.",
            advice='Add monte_carlo="auto", or leave it out.',
            code="idle-seed",
        )
    if plot is not None and plot.exists() and not plot.is_dir():
        raise BadInputError(f"{plot} is a file. Name a folder for the plots.")

    outputs = _outputs(model)
    widen = Widening(part.value for output in outputs for part in real_parts(output))
    plain = {output.name: output.value.u_a for output in outputs if widen.found}
    if widen.found:
        model = replace(model, inputs={name: widen(x) for name, x in model.inputs.items()})
        outputs = _outputs(model)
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
    cautions = [
        *model.warnings,
        *summary.warnings,
        *cautions,
        *(sampled.warnings if sampled else ()),
    ]
    found, results = RunResult.of(summary), []
    for result in found.results:
        y, own = by_row.get(result.name), sampled[result.name] if sampled else None
        second: dict[str, object] = (
            {} if y is None else {"second_approach": {"value": y.value, "u": y.u, "u_a": y.u_a}}
        )
        details = second | ({"u_a_independent": plain[result.name]} if result.name in plain else {})
        results.append(replace(result, details=details, monte_carlo=own))
    files = []
    if plot is not None:
        from calbench.plots.budget import draw_all

        files = draw_all(results, summary, list(sampled.results.values()) if sampled else [], plot)
    warnings = (*records.warnings, *map(Notice.of, cautions), *_wild_rows(model))
    return ModelResult(
        **vars(
            replace(found, results=tuple(results), warnings=warnings, notes=tuple(widen.notes()))
        ),
        model=model.name,
        title=model.title,
        simulated=bool(records.simulated),
        monte_carlo=sampled,
        files=tuple(files),
    )


def _outputs(model: MeasurementModel) -> list[Output]:
    return [Output(key, array(y), model.units[key]) for key, y in model(**model.inputs).items()]


def _wild_rows(model: MeasurementModel) -> list[Notice]:
    """By the test that a study uses: in each column, and in each output worked out row by row."""
    from calbench.analysis.outliers import find_outliers

    tested = dict(model.columns)
    if len(tested) > 1:  # A slip may hide in what the columns share, and show only in their ratio.
        fixed = {name: x.value for name, x in model.inputs.items()}
        with suppress(BadInputError), np.errstate(all="ignore"):
            tested |= {n: np.real(y) for n, y in model(**fixed | tested).items() if np.ndim(y)}
    notices, named = [], set[int]()
    for name, values in (*tested.items(), *model.series.items()):
        own = name in model.series
        rounding = np.ptp(values) <= 1e-13 * np.abs(values).max()
        found = find_outliers(values) if np.isfinite(values).all() and not rounding else ()
        rows = [model.rows[i] if model.rows and not own else i + 1 for i in found]
        if rows and (own or not named.issuperset(rows)):
            named.update(() if own else rows)
            finding = f"{name}: possible outlier in {listed(rows)}. Nothing was removed."
            advice = f"To leave a row out, write exclude = [{rows[0]}] under [observations]."
            filed = model.rows and not own
            notices.append(Notice("outlier", f"{finding} {advice}" if filed else finding))
    return notices


def _with_sampled_k(summary: Summary, sampled: MonteCarlo) -> Summary:
    """k such that ±U is as wide as the symmetric Monte Carlo interval."""
    results = []
    for result in summary.results:
        low, high = sampled[result.output.name].symmetric
        if not (u := result.output.value.u) and high > low:
            raise BadInputError(
                f"The first-order u of {result.output.name} is 0, so no k gives its interval. "
                'Remove k = "monte-carlo", and state the Monte Carlo interval.'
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
