"""A table on its way into a study: which columns and rows, and what to say about them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from calbench.analysis import Labels, Study
from calbench.analysis.study import Floats, as_json
from calbench.errors import BadInputError
from calbench.results import Notice
from calbench.tables import Table, parse_time
from calbench.tables.headers import key
from calbench.tables.layout import listed
from calbench.uncertainty import Uncertain

_COUNTERS = {"#", "n", "no", "no.", "nr", "index", "record", "records", "row", "observation"}
_COUNTERS |= {"run", "trial", "cycle", "lp", "lp."}


class Prediction(NamedTuple):
    at: str  # as it was asked for
    x: float
    y: Uncertain
    u_reading: float  # of one further reading there


@dataclass(frozen=True)
class Finding:
    """One study, what its columns are called, and whatever else was asked of it."""

    study: Study
    labels: Labels
    extra: dict[str, object] = field(default_factory=dict)  # further keys of its JSON
    predictions: Sequence[Prediction] | None = None  # of a line, as is the zero
    zero: Uncertain | None = None

    def to_json(self) -> dict[str, Any]:
        found = self.study.to_json()
        if "outliers" in found:
            found["outlier_rows"] = [self.labels.row(index) for index in found.pop("outliers")]
        if self.predictions is not None:
            found["predictions"] = as_json([each._asdict() for each in self.predictions])
        if self.zero is not None:
            found["zero"] = as_json(self.zero)
        about = {"columns": list(self.labels.names), "units": list(self.labels.units)}
        return {**about, **found, **as_json(self.extra)}


class Readings:
    """A table, with the notes and warnings that gather while it is studied."""

    def __init__(self, table: Table, *, dates: str | None = None) -> None:
        self.table = table
        self.dates = dates
        self.notes = list(table.notes)
        self.warnings: list[Notice] = []

    def warn(self, code: str, finding: str, advice: str = "", **facts: object) -> None:
        self.warnings.append(Notice(code, finding, advice, facts=facts))

    def exclude(self, rows: Sequence[int]) -> None:
        """Leave out rows that the user names."""
        if rows:
            self.table = self.table.without(rows)
            self.notes.append(f"Left out {listed(sorted(set(rows)))}, as asked.")

    def between(self, start: str | None, end: str | None) -> None:
        """Keep the rows from one time to another, both included."""
        if start is None and end is None:
            return
        columns = self.of_kind("time")
        if not columns:
            raise BadInputError(f"{self.table.name} has no column of times to choose its rows by.")
        times = self.table.times(columns[0])
        first, last = times.min().item(), times.max().item()
        low = first if start is None else self.moment(start, first, last)
        high = last if end is None else self.moment(end, first, last)
        if end is not None and ":" not in end:  # A date alone means all of that day.
            high = datetime.combine(high, datetime.max.time())
        outside = (times < np.datetime64(low)) | (times > np.datetime64(high))
        if outside.all():
            raise BadInputError(
                f"{self.table.name} has no rows in that time: it runs from {first} to {last}."
            )
        self.table = self.table.without(np.array(self.table.rows)[outside].tolist())
        self.notes.append(f"Kept {listed(self.table.rows)}, from {low} to {high}.")

    def moment(self, text: str, first: datetime, last: datetime) -> datetime:
        """A typed time. One without a date falls on the table's day, if it has but one."""
        found = parse_time(text, self.dates)
        if found.year != 1970:
            return found
        if first.date() != last.date():
            raise BadInputError(f"{self.table.name} spans several days. Give a date with {text}.")
        return datetime.combine(first, found.time())

    def of_kind(self, *kinds: str) -> list[str]:
        """The columns of these kinds, by name, or by position where the name is not unique."""
        names = self.table.columns
        keys = [key(name) for name in names]
        unique = [n if keys.count(key(n)) == 1 else str(i) for i, n in enumerate(names, 1)]
        return [name for name in unique if self.table.kind(name) in kinds]

    def measured(self, *kinds: str) -> list[str]:
        """The same, less a column that only counts the rows."""
        columns = self.of_kind(*kinds)
        return [c for c in columns if not self._counts_rows(c)] or columns

    def _counts_rows(self, column: str) -> bool:
        if key(column) not in _COUNTERS or self.table.kind(column) != "number":
            return False
        return bool((np.diff(self.table.numbers(column)) >= 1).all())

    def has(self, *columns: str) -> bool:
        return all(map(self.table.has, columns))

    def roles(self, roles: Sequence[str], given: Sequence[str], *kinds: str) -> Sequence[str]:
        """The column for each role: as given, or so named, or the only ones of these kinds."""
        if len(given) == len(roles):
            return given
        if not given and self.has(*roles):
            return roles
        if not given and kinds:
            named = {role: self.table.heading(role) for role in roles if self.table.has(role)}
            for found in (self.of_kind(*kinds), self.measured(*kinds), self.measured("number")):
                if len(found) == len(roles) and set(named.values()) <= set(found):
                    others = (column for column in found if column not in named.values())
                    taken = {role: named.get(role) or next(others) for role in roles}
                    told = (f"{taken[role]} as {role}" for role in roles if role not in named)
                    self.notes.append(f"Took {', '.join(told)}.")
                    return list(taken.values())
        raise BadInputError(
            f"{self.table.name}: this study needs the columns {', '.join(roles)}. The table has "
            f"{', '.join(self.table.columns)}.",
            advice="Name them in that order, or rename them.",
            code="which-columns",
        )

    def numbers(self, columns: Sequence[str]) -> tuple[list[Floats], Labels]:
        """The columns, without the rows in which any of them is overloaded."""
        table = self.table
        values = [table.numbers(column) for column in columns]
        names = [table.heading(column) for column in columns]
        overloaded = np.isnan(values).any(axis=0)
        rows = np.array(table.rows)
        if overloaded.any():
            where = ", ".join(n for n, v in zip(names, values, strict=True) if np.isnan(v).any())
            lost = listed(rows[overloaded].tolist())
            self.warn("overload", f"{where}: left out {lost}, for an overload marker.")
        labels = Labels(names, [table.unit(c) for c in columns], rows[~overloaded].tolist())
        return [column[~overloaded] for column in values], labels

    def same_unit(self, columns: Iterable[str]) -> None:
        """Refuse columns that are to be compared, unless they are in one unit."""
        units = {self.table.heading(column): self.table.unit(column) for column in columns}
        if len(set(units.values())) > 1:
            found = ", ".join(f"{name} has {unit or 'none'}" for name, unit in units.items())
            raise BadInputError(f"{self.table.name}: these columns need one unit, but {found}.")

    def labels_of(self, column: str, rows: Sequence[int]) -> list[str]:
        """The column's text in these rows. Times count by their date."""
        table = self.table.without(set(self.table.rows).difference(rows))
        if table.kind(column) == "time":
            return [str(day) for day in table.times(column).astype("datetime64[D]")]
        texts = table.texts(column)
        if "" in texts:
            raise BadInputError(
                f"{table.name}, row {table.rows[texts.index('')]}, column {column}: "
                "the cell is empty. Fill it in."
            )
        if table.kind(column) == "number":  # Day 1 and day 1.0 are one day.
            return [f"{number:.15g}" for number in table.numbers(column)]
        spelled: dict[str, str] = {}
        return [spelled.setdefault(key(text), text) for text in texts]

    def sets(self, column: str, rows: Sequence[int]) -> dict[str, list[int]]:
        """Indices into `rows`, grouped by the column's text."""
        found: dict[str, list[int]] = {}
        for index, label in enumerate(self.labels_of(column, rows)):
            found.setdefault(label, []).append(index)
        return found

    def warn_of_outliers(self, indices: Sequence[int], labels: Labels, what: str) -> None:
        if indices:
            rows = listed([labels.row(index) for index in indices])
            self.warn(
                "outlier",
                f"{what}: possible outlier in {rows}. Nothing was removed.",
                "Exclude a row to leave it out.",
                row=labels.row(indices[0]),
            )
