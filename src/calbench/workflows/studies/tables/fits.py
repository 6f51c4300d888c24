"""Studies that fit a table's columns to one another."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from calbench import analysis
from calbench.analysis import Labels
from calbench.analysis.study import Floats
from calbench.errors import BadInputError
from calbench.tables import format_quantity, parse_quantity, split_quantity
from calbench.tables.selection import moment
from calbench.tables.times import is_time
from calbench.workflows.studies.tables.readings import Finding, Prediction, Readings

# Belsley, Kuh and Welsch's customary sign of strong collinearity.
_COLLINEAR = 30


def line(
    readings: Readings,
    columns: Sequence[str] = (),
    *,
    at: Sequence[str] = (),
    origin: str | None = None,
    zero: bool = False,
) -> list[Finding]:
    """Columns x and y. Dates serve as x, in seconds from the origin or from the first date."""
    table = readings.table
    x_column, y_column = readings.roles(("x", "y"), columns, "number", "time")
    if not columns and table.kind(y_column) == "time":
        x_column, y_column = y_column, x_column
    start: float | datetime
    by_date = table.is_time(x_column) and any(map(is_time, (*at, origin or "")))  # Unix seconds
    if table.kind(x_column) == "time" or by_date:
        x, y, labels, start, wanted = _against_time(readings, x_column, y_column, at, origin)
    else:
        (x, y), labels = readings.numbers([x_column, y_column])
        if "date" in labels.names[0].casefold() and not table.is_time(x_column):
            readings.warn(
                "dates",
                f"{labels.names[0]} holds plain numbers, perhaps a spreadsheet's day counts, and "
                "is fitted as such. For a drift per year, save it as dates.",
            )
        start = 0.0 if origin is None else _typed(origin, labels)
        x, wanted = x - start, [_typed(text, labels) - start for text in at]
        if start:
            shift = f"{'−+'[start < 0]} {format_quantity(abs(start), labels.units[0])}"
            labels = replace(labels, names=(f"({labels.names[0]} {shift})", labels.names[1]))
    study = analysis.fit_line(x, y, label=f"Line of {labels.names[1]} on {labels.names[0]}")

    shown = 0.0 if isinstance(start, datetime) else start
    predictions = []
    for text, place in zip(at, wanted, strict=True):
        value = study.predict(place)
        reading = math.hypot(value.u, study.s)
        predictions.append(Prediction(text, place + shown, value, reading))
        if not x.min() <= place <= x.max():
            readings.warn(
                "extrapolation", f"{text} lies outside the readings: the line may not hold."
            )
    crossing = study.zero() + shown if zero else None
    if zero and study.slope.u > abs(study.slope.value) / 10:
        readings.warn("slope", "The slope is poorly known, so the zero's u is only a guide.")
    extra: dict[str, object] = {"origin": str(start) if isinstance(start, datetime) else start}
    return [Finding(study, replace(labels, marks=wanted), extra, predictions, crossing)]


def _typed(text: str, labels: Labels) -> float:
    quantity = split_quantity(text)
    if quantity.unit and not labels.units[0]:
        raise BadInputError(f"Column {labels.names[0]} has no unit, so give {text} without one.")
    return parse_quantity(text, labels.units[0])


def _against_time(
    readings: Readings, x_column: str, y_column: str, at: Sequence[str], origin: str | None
) -> tuple[Floats, Floats, Labels, datetime, list[float]]:
    table = readings.table
    # The date of a reading may be written beside an earlier row, so the times are read first.
    timed = next((each for each in table.time_columns if table.address_of(x_column) in each), ())
    lacking = [column for column in timed or [x_column] if table.gaps(column)]
    needing = lacking if len(lacking) == len(timed or [x_column]) else []
    (y,), found = readings.numbers([y_column], needing=needing[-1:])
    table = table.filled(*needing[-1:]) if needing else table
    clock = table.clock(x_column)
    times = clock.times
    start = times.min().item() if origin is None else moment(table, clock, origin)
    x = (times[np.isin(table.rows, found.rows)] - np.datetime64(start)) / np.timedelta64(1, "s")
    labels = Labels([table.heading(x_column), *found.names], ["s", *found.units], found.rows, start)
    wanted = [(moment(table, clock, text) - start).total_seconds() for text in at]
    return x, y, labels, start, wanted


def linearity(readings: Readings, columns: Sequence[str] = ()) -> list[Finding]:
    """Columns input_ac, output_ac, input_dc and output_dc."""
    columns = readings.roles(("input_ac", "output_ac", "input_dc", "output_dc"), columns)
    readings.same_unit(columns[::2])
    values, labels = readings.numbers(columns)
    study = analysis.linearity(*values)
    readings.warn_of_outliers(study.outliers, labels, "Δ")
    return [Finding(study, labels, {"rows": labels.rows})]


def regression(
    readings: Readings, columns: Sequence[str] = (), *, u: str | None = None
) -> list[Finding]:
    """Column y, then the inputs: all other columns of numbers unless named. u weights the rows."""
    table = readings.table
    y, *inputs = columns or readings.roles(("y",), ())
    # A column called U is a voltage.
    u = u or ("u" if "u" in table.columns and "u" not in columns else None)
    weights = [u] if u else []
    readings.same_unit([y, *weights])
    taken = [table.heading(column) for column in (y, *weights)]
    inputs = inputs or [c for c in readings.measured("number") if table.heading(c) not in taken]
    values, labels = readings.numbers([y, *inputs, *weights])
    if len(set(labels.names)) < len(labels.names):
        raise BadInputError(f"Each column has one part in a regression: {', '.join(labels.names)}.")
    named = dict(zip(labels.names[1 : len(inputs) + 1], values[1:], strict=False))
    study = analysis.regression(named, values[0], values[-1] if u else None)
    if study.condition > _COLLINEAR:
        readings.warn(
            "collinear",
            "The inputs are nearly collinear. Trust the fitted values, and use the coefficients "
            "only together, unrounded, with their covariance.",
        )
    return [Finding(study, labels)]
