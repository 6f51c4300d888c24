"""The uncertainty budget: one line per source, with shares of the variance that add to 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from calbench.uncertainty.number import Uncertain
from calbench.uncertainty.sources import Component, Input

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = "source part type distribution value u unit dof sensitivity contribution share"
_OF_A_SOURCE = ("type", "id", "distribution")
_OF_AN_INPUT = ("value", "u", "unit", "sensitivity", "relative_sensitivity")


@dataclass(frozen=True)
class BudgetLine:
    """A source. A joint one is a subtotal that opens into `parts`, which have no type."""

    source: str
    contribution: float | None = None  # a covariance adds a signed variance, and has none
    share: float = math.nan
    type: str = ""
    id: str = ""
    distribution: str = ""
    dof: float = math.inf
    value: float | None = None  # this and what follows, where the line is of a single input
    u: float | None = None
    unit: str = ""
    sensitivity: float | None = None
    relative_sensitivity: float | None = None
    parts: tuple[BudgetLine, ...] = ()

    def to_json(self) -> dict[str, Any]:
        keys = _OF_A_SOURCE * bool(self.type) + _OF_AN_INPUT * (self.u is not None)
        row = {key: getattr(self, key) for key in ("source", "contribution", "share", *keys)}
        if self.type:
            row["dof"] = self.dof if math.isfinite(self.dof) else None
        return row | ({"parts": [part.to_json() for part in self.parts]} if self.parts else {})


def budget_lines(y: Uncertain) -> tuple[BudgetLine, ...]:
    """Largest first."""
    parts = sorted(y._components().values(), key=lambda part: -part.size)
    u = y.u or math.inf
    return tuple(_line(part, y.value, u) for part in parts)


def largest(lines: Sequence[BudgetLine], most: int) -> list[BudgetLine]:
    """So many lines, and one more for all the rest."""
    if len(rest := lines[most:]) < 2:
        return list(lines)
    size = math.hypot(*(line.contribution or 0 for line in rest))
    lump = BudgetLine(f"{len(rest)} smaller sources", size, sum(line.share for line in rest))
    return [*lines[:most], lump]


def budget_frame(lines: Sequence[BudgetLine]) -> pd.DataFrame:
    """A flat table, in which a joint source appears as its parts."""
    import pandas as pd

    rows = []
    for line in lines:
        shared = {key: getattr(line, key) for key in ("source", "type", "distribution", "dof")}
        for each in line.parts or [line]:
            rows.append(each.to_json() | shared | {"part": "" if each is line else each.source})
    return pd.DataFrame(rows, columns=_COLUMNS.split())


def _line(part: Component, value: float, u: float) -> BudgetLine:
    of = part.source
    share = (part.size / u) ** 2
    line = BudgetLine(of.label, part.size, share, of.kind, of.id, of.distribution, of.dof)
    if len(part.sensitivities) == 1:
        return _of_input(line, *part.sensitivities[0], value)
    if isinstance(part.vector, float):  # one source that entered in several sizes
        return line
    parts = [
        _of_input(BudgetLine(q.name, abs(slope * q.u), (slope * q.u / u) ** 2), q, slope, value)
        for q, slope in part.sensitivities
    ]
    rest = BudgetLine("covariance", None, share - math.fsum(each.share for each in parts))
    return replace(line, parts=(*parts, rest))


def _of_input(line: BudgetLine, quantity: Input, slope: float, value: float) -> BudgetLine:
    relative = slope * quantity.value / value if value else math.inf
    return replace(
        line,
        value=quantity.value,
        u=quantity.u,
        unit=quantity.unit,
        sensitivity=slope,
        relative_sensitivity=relative if math.isfinite(relative) else None,
    )
