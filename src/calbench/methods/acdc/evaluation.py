"""From a sweep's readings to one correlated result for each point."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from calbench.analysis.study import t_test
from calbench.errors import MeasurementError
from calbench.methods.acdc.budget import PointReadings, PointResult, evaluate_point
from calbench.methods.acdc.cycles import CYCLE, GIVEN_UP, PROBE, Sample, bend, lopsided
from calbench.methods.acdc.parameters import point_name
from calbench.methods.base import Evaluation
from calbench.methods.common.independence import independence_of_all
from calbench.results import Notice
from calbench.results.notation import shown
from calbench.uncertainty import Output

if TYPE_CHECKING:
    from calbench.methods.acdc.sweep import Sweep

SIGNIFICANCE = 1e-4  # strict, since neighbouring cycles share some of the source's wander
NOTABLE = 0.3  # of u: a smaller error would add under 5 % to it
Place = tuple[float, float]


def evaluate_sweep(method: "Sweep[Any]", readings: pd.DataFrame) -> Evaluation:
    points, failures = _gather(readings)
    results = []
    for place, point in points.items():
        if place in failures:
            continue
        if point.cycles and (point.exponent_steps or not method.unknown_exponents):
            results.append(evaluate_point(method, point))
        elif point.cycles or point is not next(reversed(points.values())):  # else it is under way
            failures[place] = "its cycles, or the steps that measure n, are left out."
    failed = [
        Notice("failed-point", f"No result at {point_name(*place)}: {reason}")
        for place, reason in sorted(failures.items())
    ]
    if not results:
        raise MeasurementError(
            " ".join(["No point has a result.", *(n.message for n in failed[:3])])
        )
    results.sort(key=lambda result: (result.readings.voltage, result.readings.frequency))
    both, quantity = len(method.compared) == 2, method.quantity
    return Evaluation(
        outputs=[
            Output(quantity, r.value, "V/V", _point(r.readings.voltage, r.readings.frequency))
            for r in results
        ],
        observations=_observations(results),
        warnings=[
            *failed,
            *method.notices(),
            *_assumed_ranges(readings),
            *_unsettled(results),
            *_lopsided(results),
            *independence_of_all(
                {f"{quantity} at {r.readings.name}": r.columns[quantity] for r in results}
            ),
        ],
        conditions=_conditions(method, results),
        notes=[method.definition],
        details=[_details(method, result) for result in results],
        extra={
            "failed": [
                {"point": _point(*place), "reason": reason}
                for place, reason in sorted(failures.items())
            ]
        },
        scatter=("standard_imbalance", "item_imbalance") if both else None,
        region=False,
    )


def _point(voltage: float, frequency: float) -> dict[str, float]:
    return {"voltage": voltage, "frequency": frequency}


def _gather(readings: pd.DataFrame) -> tuple[dict[Place, PointReadings], dict[Place, str]]:
    """The points in the order that they were begun, and the reasons of those given up."""

    def column(name: str) -> list[Any]:
        if name not in readings:
            return [None] * len(readings)
        return [None if cell != cell else cell for cell in readings[name].tolist()]  # NaN

    about = ("observation", "voltage", "frequency", "standard_range", "item_range", "failure")
    samples = map(Sample._make, zip(*map(column, Sample._fields), strict=True))
    points: dict[Place, PointReadings] = {}
    observations: dict[Place, dict[str, list[Sample]]] = defaultdict(lambda: defaultdict(list))
    failures = {}
    for sample, key, voltage, frequency, standard, item, failure in zip(
        samples, *map(column, about), strict=True
    ):
        place = (voltage, frequency)
        if place not in points:
            ranges = {n: size for n, size in (("standard", standard), ("item", item)) if size}
            points[place] = PointReadings(voltage, frequency, ranges, observations[place])
        if sample.step == GIVEN_UP:
            failures[place] = failure
        elif sample.step != PROBE:
            observations[place][key].append(sample)
            if sample.step in CYCLE:
                failures.pop(place, None)  # a resumed run has taken it up again
    return points, failures


def _observations(results: Sequence[PointResult]) -> pd.DataFrame:
    counts = [len(result.readings.cycles) for result in results]
    return pd.DataFrame(
        {
            "observation": [key for result in results for key in result.readings.cycles],
            "voltage": np.repeat([result.readings.voltage for result in results], counts),
            "frequency": np.repeat([result.readings.frequency for result in results], counts),
            **{
                name: np.concatenate([result.columns[name] for result in results])
                for name in results[0].columns
            },
        }
    )


def _details(method: "Sweep[Any]", result: PointResult) -> dict[str, Any]:
    each = result.columns[method.quantity]
    return {
        "cycles": len(each),
        "ranges": dict(result.readings.ranges),
        "exponents": dict(result.exponents),
        "second_approach": {"value": float(each.mean())},
        **method.absolute(result),
    }


def _conditions(method: "Sweep[Any]", results: Sequence[PointResult]) -> dict[str, str]:
    counts = sorted({len(result.readings.cycles) for result in results})
    number = f"{counts[0]} to {counts[-1]}" if counts[1:] else str(counts[0])
    found = {"Cycles at each point": number}
    used: dict[float, dict[str, None]] = defaultdict(dict)
    for result in results:
        if size := result.readings.ranges.get("item"):
            used[size][shown(result.readings.voltage, "V")] = None
    if used:
        found["Ranges of the item"] = "; ".join(
            f"{shown(size, 'V')} for {', '.join(voltages)}" for size, voltages in used.items()
        )
    return found | {"Definition": method.definition}


def _assumed_ranges(readings: pd.DataFrame) -> Iterator[Notice]:
    if "range_assumed" in readings:
        rows = readings.loc[readings["range_assumed"].notna(), ["voltage", "standard_range"]]
        pairs = rows.drop_duplicates().itertuples(index=False, name=None)
        taken = ", ".join(f"{shown(size, 'V')} for {shown(level, 'V')}" for level, size in pairs)
        yield Notice(
            "assumed-range",
            f"The standard's certificate serves several ranges, and the lowest was taken: {taken}. "
            "A column named range in the table says which was used.",
        )


def _lopsided(results: Sequence[PointResult]) -> Iterator[Notice]:
    keys = [key for r in results for key, steps in r.readings.cycles.items() if lopsided(steps)]
    if keys:
        more = f" and {len(keys) - 1} more" if keys[1:] else ""
        yield Notice(
            "lopsided-cycle",
            f"In {keys[0]}{more}, the AC and DC steps do not lie evenly about one moment, so "
            f"drift does not cancel, and u does not show it. A whole cycle is {', '.join(CYCLE)}.",
        )


def _unsettled(results: Sequence[PointResult]) -> Iterator[Notice]:
    """Tests the cycles of the whole sweep together, each against its own point's u."""
    for name in ("standard", "item"):
        bends = [
            found / result.exponents.get(name, 1.0) / result.value.u
            for result in results
            for samples in result.readings.cycles.values()
            if result.value.u and (found := bend(samples, name)) is not None
        ]
        if len(bends) < 3:
            continue
        mean, u = float(np.mean(bends)), float(np.std(bends, ddof=1)) / math.sqrt(len(bends))
        if abs(mean) > NOTABLE and t_test(mean, u, len(bends) - 1)[1] < SIGNIFICANCE:
            yield Notice(
                "settling",
                f"The {name}'s AC readings depend on the step before them, by {abs(mean):.2g} "
                "times u, so the results may be biased. Allow a longer settling time.",
            )
