"""Turns the rows of a table of readings taken elsewhere into observations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calbench.lab.setup import Setup
from calbench.ports import Function, MeterSetting
from calbench.records.journal import Record, Tags
from calbench.tables import Table


@dataclass(frozen=True)
class TableColumn:
    """A column of readings, and what they are readings of."""

    name: str
    role: str
    function: Function
    values: NDArray[np.float64]  # NaN marks an overload
    polarity: int = 1
    setting: MeterSetting | None = None  # where a bench names the meter

    def record(self, setup: Setup, index: int, tags: Tags) -> Record:
        value, setting = float(self.values[index]), self.setting
        overload = math.isnan(value)
        return Record(
            self.name,
            self.role,
            self.function,
            None if overload else value,
            "overload" if overload else "ok",
            self.polarity,
            setup.wired().roles[self.role].instrument if setting else "",
            setting.channel if setting else None,
            setting.range if setting else None,
            tags=tags,
        )


def rows_as_observations(
    setup: Setup, table: Table, columns: Sequence[TableColumn], tags: Sequence[Tags] = ()
) -> Iterator[tuple[str, Sequence[Record]]]:
    """One observation per row, keyed by the row's number in the file; `tags` has one per row."""
    for index, row in enumerate(table.rows):
        own = tags[index] if tags else {}
        yield f"row {row}", [column.record(setup, index, own) for column in columns]
