"""A table on its way into a study: which columns and rows, and what to say about them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from calbench.analysis import Labels, Study
from calbench.analysis.study import Floats, as_json
from calbench.errors import BadInputError
from calbench.results import Notice
from calbench.tables import Table, TableError
from calbench.tables.headers import key
from calbench.tables.notes import Caution, listed
from calbench.uncertainty import Uncertain

_COUNTERS = {"#", "n", "no", "no.", "nr", "index", "record", "records", "row", "observation"}
_COUNTERS |= {"run", "trial", "cycle", "lp", "lp."}
_SORTING = {"polarity": ("polarity", "phase", "sign"), "channel": ("channel", "chan", "ch")}
_MOST_LABELS = 40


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

    def __init__(self, table: Table) -> None:
        self.table = table
        self.notes = [note for note in table.notes if not isinstance(note, Caution)]
        self.warnings = [Notice("table", str(n)) for n in table.notes if isinstance(n, Caution)]

    def warn(self, code: str, finding: str, advice: str = "", **facts: object) -> None:
        self.warnings.append(Notice(code, finding, advice, facts=facts))

    def of_kind(self, *kinds: str) -> list[str]:
        """The columns of these kinds, by name, or by position where the name is not unique."""
        names = self.table.columns
        keys = [key(name) for name in names]
        unique = [n if keys.count(key(n)) == 1 else str(i) for i, n in enumerate(names, 1)]
        found = [name for name in unique if self.table.kind(name) in kinds]
        if "time" not in kinds:
            return found
        # A date, a time of day and a fraction are one time, which the first of them stands for.
        firsts = {each[0] for each in self.table.time_columns}
        further = {name for each in self.table.time_columns for name in each[1:]} - firsts
        return [name for name in found if name not in further]

    def measured(self, *kinds: str) -> list[str]:
        """The same, less a column that only counts the rows."""
        columns = self.of_kind(*kinds)
        return [c for c in columns if not self._counts_rows(c)] or columns

    def _counts_rows(self, column: str) -> bool:
        if key(column).startswith("xvalue"):  # LabVIEW's
            return True
        if key(column) not in _COUNTERS or self.table.kind(column) != "number":
            return False
        try:
            return bool((np.diff(self.table.filled(column).numbers(column)) >= 1).all())
        except TableError:  # A word in a counter is for the reader to judge, with its row.
            return column not in self.table.measured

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

    def numbers(
        self, columns: Sequence[str], *, needing: Sequence[str] = ()
    ) -> tuple[list[Floats], Labels]:
        """The columns, without the rows in which any of them has a gap or is overloaded.

        A row with a gap in a column that it is `needing` is left out too.
        """
        table = self.table.filled(*columns, *needing)
        self.notes += table.notes[len(self.table.notes) :]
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
        units = {self.table.heading(c): self.table.filled(c).unit(c) for c in columns}
        if len(set(units.values())) > 1:
            found = ", ".join(f"{name} has {unit or 'none'}" for name, unit in units.items())
            raise BadInputError(f"{self.table.name}: these columns need one unit, but {found}.")

    def labels_of(self, column: str, rows: Sequence[int]) -> list[str]:
        """The column's text in these rows. Times count by their date."""
        table = self.table.without(set(self.table.rows).difference(rows))
        if table.kind(column) == "time" or table.is_time(column):
            return [str(day) for day in table.clock(column).written.astype("datetime64[D]")]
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

    def warn_of_mixing(self) -> None:
        """One column of readings may hold several channels, or both polarities, in turn."""
        for option, names in _SORTING.items():
            for column in (c for c in self.of_kind("number", "text") if key(c) in names):
                labels = {cell.strip() for cell in self.table.cells(column)} - {""}
                if 1 < len(labels) <= min(_MOST_LABELS, len(self.table) / 2):
                    self.warn(
                        "mixed-rows",
                        f"Column {column} has {len(labels)} values, whose rows are taken together.",
                        f"Pair them with {option}=, or keep one with where=.",
                        option=option,
                        column=column,
                    )

    def warn_of_outliers(self, indices: Sequence[int], labels: Labels, what: str) -> None:
        if indices:
            rows = listed([labels.row(index) for index in indices])
            self.warn(
                "outlier",
                f"{what}: possible outlier in {rows}. Nothing was removed.",
                "Exclude a row to leave it out.",
                row=labels.row(indices[0]),
            )
