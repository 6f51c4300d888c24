"""Studies of how a table's readings scatter, alone, together and from day to day."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calbench import analysis
from calbench.analysis.study import SIGNIFICANCE
from calbench.errors import BadInputError, Remark
from calbench.tables import TableError
from calbench.tables.times import is_time
from calbench.workflows.studies.tables.readings import Finding, Readings

_DAY_NAME = re.compile(
    r"(?i)(?:mon|tue|wed|thu|fri|sat|sun)(?:s|rs|[a-z]{0,3}day)?\.?"
    r"|(?:day|d|tag|jour|d[ií]a|dzień|день|run|set|series|session|group)[ _#.]*(?:\d+|[A-Z])"
)
_SPREAD_NAMES = ("s", "sd", "std", "stdev", "std dev")
_SET_NAMES = ("day", "date", "set", "group", "series")


def summary(readings: Readings, columns: Sequence[str] = ()) -> list[Finding]:
    """Each column by itself; every column of numbers unless some are named."""
    if not columns:
        columns = readings.measured("number")
        if others := [name for name in readings.of_kind("number", "text") if name not in columns]:
            readings.notes.append(f"Not summarised: {', '.join(others)}.")
    if not columns:
        raise BadInputError(f"{readings.table.name} has no column of numbers.")
    readings.warn_of_mixing()
    findings = []
    for column in columns:
        try:
            (values,), labels = readings.numbers([column])
        except TableError as error:
            if len(columns) > 1 and error.code != "doubtful-row":
                error.add_note("If that column is not wanted, name the others after the table.")
            raise
        name = labels.names[0]
        if len(columns) > 1 and len(values) < 2 <= len(readings.table):
            continue  # An open or idle channel beside good ones; a warning or a note has named it.
        study = analysis.summary(values, label=name)
        if study.trend and study.trend.p < SIGNIFICANCE:
            readings.warn("drift", f"{name} drifts, so s/√n may understate u.")
        elif study.autocorrelation and study.autocorrelation.matters:
            readings.warn("autocorrelation", f"{name} is autocorrelated, so s/√n understates u.")
        readings.warn_of_outliers(study.outliers, labels, name)
        findings.append(Finding(study, labels))
    if not findings:
        raise BadInputError(f"{readings.table.name} holds overload markers and little else.")
    return findings


def correlation(readings: Readings, columns: Sequence[str] = ()) -> list[Finding]:
    """Columns x and y."""
    (x, y), labels = readings.numbers(readings.roles(("x", "y"), columns, "number"))
    study = analysis.correlation(x, y, names=(labels.names[0], labels.names[1]))
    readings.warn_of_outliers(study.outliers, labels, " and ".join(labels.names))
    return [Finding(study, labels)]


def homogeneity(readings: Readings, columns: Sequence[str] = ()) -> list[Finding]:
    """Columns r and n, a row for each set; or day, x and y, a row for each pair."""
    if len(columns) == 2 or (not columns and readings.has("r", "n")):
        (r, n), labels = readings.numbers(columns or ("r", "n"))
        names = _row_names(readings, labels.rows)
        return [Finding(analysis.homogeneity(r, n, labels=names), labels)]
    day, *pair = _with_sets(readings, ("x", "y"), columns, "r and n")
    (x, y), labels = readings.numbers(pair)
    sets = readings.sets(day, labels.rows)
    coefficients = []
    for name, rows in sets.items():
        if len(rows) < 4:
            raise BadInputError(f"Set {name} has {len(rows)} pairs, and needs 4 or more.")
        called = (f"{pair[0]} of set {name}", f"{pair[1]} of set {name}")
        coefficients.append(analysis.correlation(x[rows], y[rows], names=called).pearson.r)
    counts = [len(rows) for rows in sets.values()]
    return [Finding(analysis.homogeneity(coefficients, counts, labels=list(sets)), labels)]


def days(readings: Readings, columns: Sequence[str] = (), *, wide: bool = False) -> list[Finding]:
    """Columns day and value; or mean, s and n, a row for each day; or a column for each day."""
    given = columns or readings.measured("number")
    if wide and not columns:  # A first column of 1, 2, 3 counts the readings, whatever its name.
        given = [column for column in given if column in readings.table.measured]
    named = [column for column in given if _is_a_day(readings.table.heading(column))]
    if wide or (len(named) > 1 and (len(named) == len(given) or not columns)):
        return _days_across(readings, given if wide and (columns or len(named) < 2) else named)
    spread = next(filter(readings.has, _SPREAD_NAMES), "s")
    if len(columns) == 3 or (not columns and readings.has("mean", spread, "n")):
        columns = columns or ("mean", spread, "n")
        readings.same_unit(columns[:2])
        (means, s, n), labels = readings.numbers(columns)
        names = _row_names(readings, labels.rows)
        return [Finding(analysis.days_from_means(means, s, n, labels=names), labels)]
    try:
        day, value = _with_sets(readings, ("value",), columns, "mean, s and n")
    except BadInputError as error:
        error.add_note(Remark("", "If each column is a day, give wide=True.", "wide"))
        raise
    (values,), labels = readings.numbers([value])
    by_day = {name: values[rows] for name, rows in readings.sets(day, labels.rows).items()}
    return [Finding(analysis.days(by_day), labels)]


def _is_a_day(name: str) -> bool:
    return bool(_DAY_NAME.fullmatch(name)) or is_time(name)


def _days_across(readings: Readings, columns: Sequence[str]) -> list[Finding]:
    readings.same_unit(columns)
    read = [readings.numbers([column]) for column in columns]
    by_day = {labels.names[0]: values for (values,), labels in read}
    if len(by_day) < len(columns):
        raise BadInputError(f"{readings.table.name}: two of the days have the same name.")
    readings.notes.append(f"Took each column as a day: {', '.join(by_day)}.")
    rows = [row for _, labels in read for row in labels.rows]
    return [Finding(analysis.days(by_day), replace(read[0][1], names=["value"], rows=rows))]


def group(readings: Readings, columns: Sequence[str] = ()) -> list[Finding]:
    """Pairs of columns, the first round and then the second: ratio_1, ratio_2, phase_1, phase_2."""
    findings = []
    for pair in _rounds(readings, columns):
        readings.same_unit(pair)
        (first, second), labels = readings.numbers(pair)
        if labels.units[0] == "s":  # A phase displacement's "min" is a minute of arc.
            first, second = np.array([first, second]) * math.radians(1 / 3600)
            labels = replace(labels, units=("rad", "rad"))
            readings.notes.append(f"Took {' and '.join(labels.names)} as angles, not as times.")
        findings.append(Finding(analysis.group(first, second), labels))
    return findings


def _rounds(readings: Readings, columns: Sequence[str]) -> list[Sequence[str]]:
    if not columns:
        numbers = readings.measured("number")
        named = [(c, f"{c[:-1]}2") for c in numbers if c.endswith("1") and c != "1"]
        columns = [column for pair in named if readings.has(*pair) for column in pair]
        columns = columns or readings.roles(("first", "second"), (), "number")
    if len(columns) % 2:
        raise BadInputError("Name the columns in pairs: the first round, then the second.")
    return [columns[place : place + 2] for place in range(0, len(columns), 2)]


def _row_names(readings: Readings, rows: Sequence[int]) -> list[str]:
    column = next(filter(readings.has, _SET_NAMES), None)
    return readings.labels_of(column, rows) if column else [f"row {row}" for row in rows]


def _with_sets(
    readings: Readings, roles: Sequence[str], given: Sequence[str], other_form: str
) -> Sequence[str]:
    """The column that tells the sets apart, and then one for each role."""
    named = [name for name in _SET_NAMES if readings.has(name)]
    candidates = named[:1] or readings.of_kind("time") or readings.of_kind("text")
    if not given and len(candidates) == 1:
        day = readings.table.heading(candidates[0])
        rest = [c for c in readings.measured("number") if c != day]
        if readings.has(*roles) or len(rest) == len(roles):
            return [day, *(roles if readings.has(*roles) else rest)]
    try:
        return readings.roles(("day", *roles), given)
    except BadInputError as error:
        error.add_note(f"A table with the columns {other_form} serves too.")
        raise
