"""Real quantities in each of D-SI's spellings, checked and brought to coherent SI units."""

import math
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import cache
from typing import TypeVar

import numpy as np

from calbench.certificates.dcc.dsi import from_dsi
from calbench.certificates.dcc.elements import Element, tag

T = TypeVar("T")
Matrix = tuple[tuple[float, ...], ...]
_unit = cache(from_dsi)


class MalformedError(Exception):
    def __init__(self, element: Element, problem: str) -> None:
        super().__init__(f"line {element.sourceline}: {problem}")


@dataclass(frozen=True)
class Real:
    label: str
    unit: str
    value: float  # NaN is D-SI's mark for an empty cell
    U: float | None = None
    k: float = 1.0
    probability: float | None = None


def read_reals(element: Element) -> tuple[list[Real], Matrix | None]:
    """The numbers of an si:real, si:constant, si:realList or si:realListXMLList."""
    if tag(element) == "realList":
        reals = [r for each in element.findall("{*}real") for r in _reals(each, element)]
    else:
        reals = _reals(element, None)
    matrix = _first(element, "covarianceMatrix", deep=True)
    if matrix is None or (region := matrix.getparent()) is None:
        return reals, None
    covariance = _matrix(matrix, len(reals))
    # With only a region, U is the half-width of the box around it, and U/k is still u.
    k = float(_column(region, "coverageFactor", 1)[0])
    if not k > 0:
        raise MalformedError(region, "the coverage factor must be positive.")
    return [
        real
        if real.U is not None
        else Real(real.label, real.unit, real.value, k * math.sqrt(covariance[i][i]), k)
        for i, real in enumerate(reals)
    ], covariance


def spread(entries: list[T], count: int, element: Element, what: str) -> list[T]:
    """One entry per value. A single entry stands for all."""
    if len(entries) not in (1, count):
        raise MalformedError(element, f"{what} has {len(entries)} entries for {count} values.")
    return entries * count if len(entries) == 1 else entries


def _first(parent: Element | None, *names: str, deep: bool = False) -> Element | None:
    """The first child with one of these names, in its single or its list form."""
    if parent is None:
        return None
    tags = [f"{{*}}{name}{suffix}" for name in names for suffix in ("", "XMLList")]
    found = (parent.find(f".//{each}" if deep else each) for each in tags)
    return next((element for element in found if element is not None), None)


def _numbers(parent: Element, *names: str) -> list[Decimal]:
    element = _first(parent, *names)
    if element is None or not (words := (element.text or "").split()):
        raise MalformedError(parent, f"{tag(parent)} has no {names[0]}.")
    if len(element) or (len(words) > 1 and not tag(element).endswith("XMLList")):
        raise MalformedError(element, f"{tag(element)} holds something other than its number.")
    numbers = []
    for word in words:
        try:
            numbers.append(Decimal(word))
            if "_" in word or (word != "NaN" and not abs(numbers[-1]) < 1e100):
                raise InvalidOperation
        except ArithmeticError:
            raise MalformedError(element, f'"{word[:40]}" is not a number.') from None
    return numbers


def _column(parent: Element, names: str, count: int) -> list[Decimal]:
    return spread(_numbers(parent, *names.split()), count, parent, names.split()[0])


def _units(parent: Element, count: int, outer: Element | None = None) -> list[tuple[str, Decimal]]:
    element = _first(parent, "unit")
    element = _first(outer, "listUnit") if element is None else element
    if element is None:
        raise MalformedError(parent, "a value has no unit.")
    units = []
    for word in (element.text or "").split():
        if (unit := _unit(word)) is None:
            raise MalformedError(element, f'"{word[:80]}" is not a D-SI unit that calbench knows.')
        units.append(unit)
    return spread(units, count, element, "the unit list")


def _reals(element: Element, outer: Element | None) -> list[Real]:
    values = _numbers(element, "value")
    count = len(values)
    labels = [""] * count
    if (label := _first(element, "label")) is not None and (text := (label.text or "").strip()):
        labels = spread(text.split() if count > 1 else [text], count, label, "the label list")
    stated = _uncertainties(element, count) or _uncertainties(
        _first(outer, "listMeasurementUncertaintyUnivariate", "listUnivariateUnc"), count
    )
    reals = []
    for i, (unit, size) in enumerate(_units(element, count, outer)):
        if stated is None:
            reals.append(Real(labels[i], unit, float(values[i] * size)))
            continue
        expanded, k, probability = stated[i]
        if float(expanded) < 0 or float(k) <= 0 or float(probability) > 1:
            raise MalformedError(
                element, f"value {i + 1} has an impossible U, k or coverage probability."
            )
        p = None if probability.is_nan() else float(probability)
        reals.append(
            Real(labels[i], unit, float(values[i] * size), float(expanded * size), float(k), p)
        )
    return reals


def _uncertainties(element: Element | None, count: int) -> list[tuple[Decimal, ...]] | None:
    """U, k and the coverage probability of each value, in the value's own unit."""
    if (node := _first(element, "expandedMU", "expandedUnc", deep=True)) is not None:
        columns = ("valueExpandedMU uncertainty", "coverageFactor", "coverageProbability")
        return list(zip(*(_column(node, names, count) for names in columns), strict=True))
    node = _first(element, "standardMU", "coverageIntervalMU", "coverageInterval", deep=True)
    if node is None and _first(element, "valueStandardMU", "uncertainty") is not None:
        node = element  # an si:constant
    if node is None:
        return None
    standard = _column(node, "valueStandardMU standardUnc uncertainty", count)
    return [(u, Decimal(1), Decimal("NaN")) for u in standard]


def _matrix(element: Element, count: int) -> Matrix:
    columns = []
    for column in element:
        numbers: list[float] = []
        for entry in column:
            values = _numbers(entry, "value")
            sizes = (size for _, size in _units(entry, len(values)))
            numbers += [float(value * size) for value, size in zip(values, sizes, strict=True)]
        columns.append(tuple(numbers))
    if not count or len(columns) != count or any(len(column) != count for column in columns):
        raise MalformedError(element, f"the covariance matrix is not {count} × {count}.")
    matrix = np.array(columns)
    if not np.isfinite(matrix).all() or (matrix.diagonal() < 0).any():
        raise MalformedError(element, "the covariance matrix has a gap or a negative variance.")
    u = np.sqrt(matrix.diagonal())
    if (np.abs(matrix - matrix.T) > 1e-9 * np.outer(u, u)).any():
        raise MalformedError(element, "the covariance matrix is not symmetric.")
    return tuple(columns)
