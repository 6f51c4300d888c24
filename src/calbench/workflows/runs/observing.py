"""The temperatures and the days of a run, from its thermometers and from what was entered."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from calbench.lab.observed import DAY, Observed, Part, Sensed
from calbench.lab.setup import Setup
from calbench.methods import Evaluation
from calbench.methods.common.table_columns import TEMPERATURE_COLUMNS
from calbench.methods.common.temperatures import thermometer_step
from calbench.records.conditions import Entered

SLOWEST = 600.0  # s, the time constant of a standard resistor in air. It is our estimate
# The roles that may tell each resistor's temperature, the best first.
SERVING: dict[Part, tuple[str, ...]] = {
    "standard": ("thermometer_standard", "thermometer", "thermometer_item"),
    "item": ("thermometer_item", "thermometer", "thermometer_standard"),
}


@dataclass(frozen=True)
class Room:
    setup: Setup  # with what was observed, and with [conditions] as they turned out
    read: pd.DataFrame  # the thermometers' usable readings, with each one's `celsius`
    told: dict[str, str]  # for the certificate: where the temperature came from

    def added_to(self, evaluation: Evaluation) -> Evaluation:
        table, extra = evaluation.observations, dict(evaluation.extra)
        for role, own in self.read.dropna(subset="celsius").groupby("role"):
            each = own.groupby("observation")["celsius"].mean()
            table = table.assign(**{TEMPERATURE_COLUMNS[str(role)]: table.iloc[:, 0].map(each)})
        if ambient := list(self._ambient()):
            extra["ambient"] = ambient
        conditions = {**evaluation.conditions, **self.told}
        return replace(evaluation, observations=table, conditions=conditions, extra=extra)

    def _ambient(self) -> Iterator[dict[str, Any]]:
        """As a certificate states it: the middle of the readings, and how far they went."""
        read, is_humidity = self.read, self.read["function"] == "humidity"
        for name, unit, own, values in (
            ("Temperature", "°C", read[~is_humidity], read["celsius"].dropna()),
            ("Relative humidity", "%", read[is_humidity], 100 * read["value"][is_humidity]),
        ):
            if len(values):
                low, high = float(values.min()), float(values.max())
                figures = {"value": (low + high) / 2, "half_width": (high - low) / 2}
                by = " and ".join(filter(None, own["instrument"].unique())) or "the table"
                by += " (the range of the readings)"
                yield {"name": name, "unit": unit, "instrument": by, **figures}


def observe(
    setup: Setup, own: pd.DataFrame, read: pd.DataFrame, entered: Sequence[Entered], started: float
) -> Room:
    """`own` has the method's usable readings, and `read` the thermometers'; both as numbered."""
    read = read.assign(celsius=_in_celsius(setup, read))
    if not (len(read) or entered or (own["time"] - started).max() > DAY / 2):
        return Room(setup, read, {})
    first = own.groupby("observation", sort=False)[["reading", "time"]].first()
    days = ((first["time"] - started) / DAY).round().fillna(0.0)
    observed = Observed(days=float(days.mean()), later=_departures(days))
    resumes = [each for each in entered if not each.logger]
    logged = [each for each in entered if each.logger]
    conditions, told = setup.procedure.conditions, {}
    celsius, width = conditions.temperature, conditions.temperature_half_width
    if len(temperatures := read.dropna(subset="celsius")):
        observed = _with_thermometers(setup, observed, temperatures, resumes)
        near = observed.sensed["standard"]
        celsius, width = near.mean, max(near.highest - near.mean, near.mean - near.lowest)
    elif logged:
        # What was typed as the half-width now stands for the logger's own error.
        celsius, width = logged[-1].temperature, width + logged[-1].spread
        told["Temperature in the budget"] = (
            f"({celsius:.2f} ± {width:.2f}) °C, by {logged[-1].logger}"
        )
    elif celsius is not None and any(each.temperature is not None for each in resumes):
        each_one = pd.Series(celsius, index=first.index)
        for resume in resumes:
            if resume.temperature is not None:
                each_one[first["reading"] > resume.reading] = resume.temperature
        warmer = _departures(each_one)
        observed = replace(observed, warmer=dict.fromkeys(SERVING, warmer))
        celsius = float(each_one.mean())
        told["Temperature on each day"] = ", ".join(f"{t:g} °C" for t in each_one.unique())
    if (celsius, width) != (conditions.temperature, conditions.temperature_half_width):
        changes = {
            "temperature": round(celsius or 0.0, 6),
            "temperature_half_width": round(width, 4),
        }
        conditions = conditions.model_copy(update=changes)
    procedure = setup.procedure.model_copy(update={"conditions": conditions})
    return Room(setup.model_copy(update={"procedure": procedure, "observed": observed}), read, told)


def _in_celsius(setup: Setup, read: pd.DataFrame) -> "pd.Series[float]":
    """A humidity has none."""
    celsius = read["value"].where(read["function"] == "temperature")
    for role, own in read[read["function"] == "resistance"].groupby("role"):
        if probe := setup.wired().roles[str(role)].probe:
            celsius[own.index] = own["value"].map(probe.celsius)
    return celsius


def _with_thermometers(
    setup: Setup, observed: Observed, read: pd.DataFrame, resumes: Sequence[Entered]
) -> Observed:
    sensed, warmer = {}, {}
    for part, roles in SERVING.items():
        role = next(each for each in roles if each in set(read["role"]))
        own = read[read["role"] == role]
        each = own.groupby("observation", sort=False)["celsius"].mean()
        stretch = np.searchsorted([resume.reading for resume in resumes], own["reading"])
        lag = max(_lag(rows, thermometer_step(setup, role)) for _, rows in own.groupby(stretch))
        lag = 0.0 if role == roles[0] else lag  # a probe in the resistor's own well lags with it
        span = float(own["celsius"].min()), float(own["celsius"].max())
        sensed[part], warmer[part] = Sensed(role, float(each.mean()), *span, lag), _departures(each)
    typed = setup.procedure.conditions.temperature_half_width
    return replace(observed, sensed=sensed, warmer=warmer, typed_half_width=typed)


def _lag(stretch: pd.DataFrame, step: float) -> float:
    """A body with the time constant τ trails a steady change by τ times its rate.

    Over a longer time it stays within the swing. One step of the display is no change.
    """
    moved = max(float(np.ptp(stretch["celsius"])) - step, 0.0)
    seconds = float(np.ptp(stretch["time"]))  # not a number for a table
    return moved * max(0.5, SLOWEST / seconds if seconds > 0 else 0.0)


def _departures(each: "pd.Series[float]") -> dict[str, float]:
    return {str(key): float(value) for key, value in (each - each.mean()).items()}
