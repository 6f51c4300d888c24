"""Sources of uncertainty, the input quantities that they disturb, and what each adds to a result.

A source is a standardised random variable (or vector) with an identity. An input is an estimate
plus a multiple of one source. A result holds its derivative with respect to each input, and inputs
are gathered by source id only when an uncertainty is asked for, so no registry is needed.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

HALF_WIDTH_OVER_U = {
    "rectangular": math.sqrt(3),
    "triangular": math.sqrt(6),
    "arcsine": math.sqrt(2),
}
DISTRIBUTIONS = ("normal", "paired", "correlated", *HALF_WIDTH_OVER_U)
# A second-order term matters from this fraction of the first-order one.
NOTABLE = 0.1


class UncertaintyError(ValueError):
    """An input or an operation for which no honest uncertainty can be stated."""


class Source(NamedTuple):
    """One independent cause of uncertainty. Sources with the same `id` are the same source."""

    id: str
    label: str
    kind: str  # "A" or "B"
    dof: float
    distribution: str


@dataclass(frozen=True, slots=True)
class Caution:
    """A warning about a result: a stable code for programs and a message for people."""

    code: str
    message: str
    advice: str = field(
        default="", compare=False
    )  # the end of the message, if that says what to do

    def to_json(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


@dataclass(eq=False, slots=True)
class Input:
    """An input quantity. If its source is a joint one, `row` is its row of the factor.

    `basis` tells apart the coordinates of `row`. It is empty where they are the observations.
    """

    source: Source
    name: str
    value: float
    u: float
    unit: str = ""
    row: Floats | None = None
    basis: str = ""
    # Of paired observations from their mean, in the order that they were made. Never archived.
    deviations: Floats | None = field(default=None, repr=False)

    def fingerprint(self) -> tuple[object, ...]:
        """Equal for an input and its reloaded copy."""
        return self.name, self.value, self.u, None if self.row is None else self.row.tobytes()


@dataclass(eq=False, slots=True)
class Curvature:
    """Stands among a result's terms for a second-order effect that first order leaves out.

    It adds nothing to u. Its coefficient estimates the standard deviation that is missing.
    """

    hidden: tuple[Source, ...]


# Derivatives are floats, or complex numbers for a complex result.
Terms = dict[Input | Curvature, Any]


class Component(NamedTuple):
    """What one source adds to one real result."""

    source: Source
    sensitivities: list[tuple[Input, float]]
    vector: float | Floats  # signed, in the source's standardised coordinates
    size: float


def components(terms: Mapping[Input | Curvature, float]) -> dict[str, Component]:
    """Gather a real result's derivatives by source id."""
    groups: dict[str, list[tuple[Input, float]]] = {}
    for quantity, slope in terms.items():
        if isinstance(quantity, Input):
            groups.setdefault(quantity.source.id, []).append((quantity, slope))
    found = {}
    for key, group in groups.items():
        quantity, slope = group[0]
        if len(group) == 1 and quantity.row is None:
            part = slope * quantity.u
            found[key] = component = Component(quantity.source, group, part, abs(part))
        else:
            found[key] = component = _combine(group)
        if not math.isfinite(component.size):
            raise UncertaintyError(f"The contribution of {quantity.source.label} overflows.")
    return found


def effective_dof(parts: Iterable[Component], u: float) -> float:
    """Welch-Satterthwaite, with each joint source as one term."""
    if u == 0:
        return math.inf
    active = [part for part in parts if part.size]
    if len(active) == 1:
        return active[0].source.dof
    total = sum((part.size / u) ** 4 / part.source.dof for part in active)
    return 1 / total if total else math.inf


def require_same_coordinates(source: Source, quantities: Iterable[Input]) -> None:
    if len({(q.row is not None and len(q.row), q.basis) for q in quantities}) > 1:
        raise UncertaintyError(
            f'The id "{source.id}" ({source.label}) names sources of different sizes or contents. '
            "Give what belongs together in one call, and anything else an id of its own."
        )


def _combine(group: list[tuple[Input, float]]) -> Component:
    source = min((quantity.source for quantity, _ in group), key=lambda each: each.dof)
    require_same_coordinates(source, (quantity for quantity, _ in group))
    # Copies of one input are added before scaling, so that a result minus its copy is exactly 0.
    merged: dict[tuple[object, ...], tuple[Input, float]] = {}
    for quantity, slope in group:
        key = quantity.fingerprint()
        merged[key] = (quantity, slope + merged[key][1] if key in merged else slope)
    group = list(merged.values())
    rows = [slope * quantity.row for quantity, slope in group if quantity.row is not None]
    if not rows:
        part = math.fsum(slope * quantity.u for quantity, slope in group)
        return Component(source, group, part, abs(part))
    vector = sum(rows[1:], rows[0])
    size = math.hypot(*vector.tolist())
    if source.distribution == "paired" and len(group) > 1 and size <= _rounding(group, source):
        return Component(source, group, 0 * vector, 0.0)
    return Component(source, group, vector, size)


def _rounding(group: list[tuple[Input, float]], source: Source) -> float:
    """The scatter that binary rounding of the observations alone can produce."""
    return sys.float_info.epsilon * sum(
        abs(slope) * (abs(quantity.value) / math.sqrt(source.dof) / 2 + 2 * quantity.u)
        for quantity, slope in group
    )
