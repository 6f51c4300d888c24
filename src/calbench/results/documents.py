"""Reads a result from JSON: as it was stored, by any release, or as a program has written it."""

import math
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from calbench.results.model import FIRST_RULES, Archive, Result, RunResult, as_matrix
from calbench.results.notices import Notice
from calbench.results.points import FailedPoint, Point
from calbench.uncertainty.budgets import BudgetLine
from calbench.uncertainty.regions import Ellipsoid

Document = Mapping[str, Any]

_NUMBERS = ("value", "u", "u_a", "k", "U", "probability", "u_covariance_ignored")
_OF_A_RESULT = {*_NUMBERS, "name", "unit", "dof", "budget", "worst_case", "truth"}
_OF_A_RUN = {each.name for each in fields(RunResult)} - {"extra", "remarks"} | {
    "relative_covariance",
    "advice",
}
_OF_A_LINE = {each.name for each in fields(BudgetLine)}
# Format 1 stored each warning as one text. This is how the advice begins in those that release
# 0.1.0 could write, by their codes. The list is closed, and no other warning is ever looked into.
_ADVICE_IN_FORMAT_1 = {
    "assumed-range": "A column named range",
    "autocorrelation": "Space the observations",
    "capacitive-loading": "See that the parameter",
    "coarse-source": "See that the resistors",
    "combined-elsewhere": "If they are plain readings",
    "current": "Check the standard's value",
    "drift": "Let the bench warm up",
    "far-from-nominal": "Is it the right item",
    "first-order": "Check by Monte Carlo",
    "lopsided-cycle": "A whole cycle is",
    "no-bench": "Add --bench",
    "out-of-calibration": "No certificate can be issued",
    "outdated-datasheet": "Use the datasheet that",
    "range-changed": "Lock one range",
    "rectangular-dominates": "The rectangular factor",
    "repeated-readings": "Check that it is not frozen",
    "second-null": "Is a minus sign",
    "settling": "Allow a longer settling",
    "short-integration": "Set nplc to",
    "sign-changed": "Is a minus sign",
    "step": "Check the contacts and the item",
    "two-paths": "See that the parameter",
    "unconfirmed-datasheet": "Check them; then override",
    "unlike-resistances": "Use a standard of like size",
    "unsteady-current": "Steady the source",
}


def stored_form(result: RunResult) -> dict[str, Any]:
    """What is printed, and beside it the advice in each warning."""
    return result.to_json() | {"advice": [notice.advice for notice in result.warnings]}


def stored_notice(code: str, message: str, advice: str | None) -> Notice:
    """`advice` is None in format 1."""
    if advice is None and code in _ADVICE_IN_FORMAT_1:
        found = re.search(rf"{re.escape(_ADVICE_IN_FORMAT_1[code])}.*?[.?](?= |$)", message)
        advice = found[0] if found else ""
    return Notice.within(code, message, advice or "")


def read_result(document: Document, archive: str | None = None) -> RunResult:
    """With an `archive` it is a stored one. A number that is lacking becomes NaN."""
    kept, warnings = Archive(archive or ""), document.get("warnings") or ()
    advice = document.get("advice", ["" if archive is None else None] * len(warnings))
    covariance, region, failed = map(document.get, ("covariance", "region", "failed"))
    correlation = document.get("correlation")
    return RunResult(
        results=tuple(
            _result(entry, None if archive is None else (kept, str(place)))
            for place, entry in enumerate(document.get("results") or ())
        ),
        correlation=as_matrix(() if correlation is None else correlation),
        warnings=tuple(
            stored_notice(warning.get("code", ""), warning["message"], own)
            for warning, own in zip(warnings, advice, strict=True)
        ),
        covariance=None if covariance is None else as_matrix(covariance),
        region=_region(region) if region and region.get("k") else None,
        conditions=document.get("conditions") or {},
        notes=tuple(document.get("notes") or ()),
        failed=None if failed is None else tuple(map(_failure, failed)),
        extra={key: value for key, value in document.items() if key not in _OF_A_RUN},
        rules=document.get("rules", FIRST_RULES),
    )


def _point(entry: Document, measured: str) -> Point:
    return Point.of(entry.get("point") or {}, entry.get("point_units"), measured=measured)


def _failure(entry: Document) -> FailedPoint:
    return FailedPoint(_point(entry, "V/V"), entry["reason"])


def _result(entry: Document, origin: tuple[Archive, str] | None) -> Result:
    unit, known = entry.get("unit") or "", {*_OF_A_RESULT, "point", "point_units"}
    return Result(
        name=entry["name"],
        unit=unit,
        point=_point(entry, unit),
        **{key: math.nan if entry.get(key) is None else entry[key] for key in _NUMBERS},  # type: ignore[arg-type]
        dof=entry.get("dof") or math.inf,
        budget=tuple(map(_line, entry.get("budget", ()))),
        worst_case=entry.get("worst_case"),
        truth=entry.get("truth"),
        details={key: value for key, value in entry.items() if key not in known},
        origin=origin,
    )


def _line(row: Document) -> BudgetLine:
    given = {key: value for key, value in row.items() if key in _OF_A_LINE and value is not None}
    given["parts"] = tuple(map(_line, row.get("parts", ())))
    return BudgetLine(**given)


def _region(region: Document) -> Ellipsoid:
    arrays = {key: np.array(region.get(key, ())) for key in ("half_axes", "directions")}
    return Ellipsoid(
        probability=region["probability"],
        k=region["k"],
        dof=region.get("dof") or math.inf,
        dimensions=region.get("dimensions", 0),
        w=region.get("w", math.nan),
        tangent_points=np.array(region.get("tangent_points", ())),
        tilts={tuple(tilt["between"]): tilt["degrees"] for tilt in region.get("tilts", ())},
        **arrays,
    )
