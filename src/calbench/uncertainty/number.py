"""The uncertain number: a value with its exact first derivatives (forward mode)."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from calbench.uncertainty.formatting import concise
from calbench.uncertainty.sources import (
    NOTABLE,
    Component,
    Curvature,
    Input,
    Source,
    Terms,
    UncertaintyError,
    components,
    effective_dof,
)

if TYPE_CHECKING:
    import pandas as pd

Operand: TypeAlias = "Uncertain | complex | NDArray[Any]"


class Uncertain:
    """An immutable estimate that knows how it depends on every source of uncertainty.

    Make one with `normal`, `rectangular`, `paired` and their like, then calculate as with floats.
    The annotations describe a real scalar. For a complex number `value` is complex and `u` is
    u(real) + j·u(imag); for an `UncertainArray` they are arrays.
    """

    __slots__ = ("_found", "_terms", "_value")

    def __init__(self, value: Any, terms: Terms) -> None:
        if value - value != 0:  # true of NaN and the infinities, real or complex
            raise UncertaintyError(f"The calculation gives {value}, which is not a finite number.")
        self._value = value
        self._terms = terms
        self._found: dict[str, Component] | None = None

    @property
    def value(self) -> float:
        """The estimate."""
        return self._value  # type: ignore[no-any-return]

    @property
    def u(self) -> float:
        """The combined standard uncertainty."""
        if type(self._value) is complex:
            return complex(self.real.u, self.imag.u)  # type: ignore[return-value]
        return math.hypot(*[part.size for part in self._components().values()])

    @property
    def u_a(self) -> float:
        """The type A part of `u`."""
        if type(self._value) is complex:
            return complex(self.real.u_a, self.imag.u_a)  # type: ignore[return-value]
        return math.hypot(*[c.size for c in self._components().values() if c.source.kind == "A"])

    @property
    def dof(self) -> float:
        """Effective degrees of freedom; for a complex number, the smaller of its two parts'."""
        if type(self._value) is complex:
            return min(self.real.dof, self.imag.dof)
        return effective_dof(self._components().values(), self.u)

    @property
    def sources(self) -> tuple[Source, ...]:
        """Every source that entered the calculation, including those that cancel."""
        return tuple({q.source.id: q.source for q in self._terms if isinstance(q, Input)}.values())

    @property
    def real(self) -> Uncertain:
        return Uncertain(self._value.real, {q: d.real for q, d in self._terms.items()})

    @property
    def imag(self) -> Uncertain:
        return Uncertain(self._value.imag, {q: d.imag for q, d in self._terms.items()})

    def conjugate(self) -> Uncertain:
        terms = {q: d.conjugate() for q, d in self._terms.items()}
        return Uncertain(self._value.conjugate(), terms)

    def budget(self) -> pd.DataFrame:
        """The uncertainty budget, largest share first."""
        from calbench.uncertainty.budgets import budget_frame, budget_lines

        return budget_frame(budget_lines(self))

    def _components(self) -> dict[str, Component]:
        if self._found is None:
            if type(self._value) is not float:
                raise UncertaintyError(
                    "This needs a real scalar. Take .real and .imag of a complex value, "
                    "or the elements of an array."
                )
            self._found = components(self._terms)
        return self._found

    def __add__(self, other: Operand) -> Uncertain:
        if type(other) is Uncertain:
            large, small = self._terms, other._terms
            if len(large) < len(small):
                large, small = small, large
            return Uncertain(self._value + other._value, _add(large.copy(), small, 1.0))
        if (number := plain(other)) is None:
            return _on_arrays(operator.add, self, other)
        return Uncertain(self._value + number, self._terms)

    def __radd__(self, other: Operand) -> Uncertain:
        return self + other

    def __sub__(self, other: Operand) -> Uncertain:
        if type(other) is Uncertain:
            terms = _add(self._terms.copy(), other._terms, -1.0)
            return Uncertain(self._value - other._value, terms)
        if (number := plain(other)) is None:
            return _on_arrays(operator.sub, self, other)
        return Uncertain(self._value - number, self._terms)

    def __rsub__(self, other: Operand) -> Uncertain:
        return -self + other

    def __mul__(self, other: Operand) -> Uncertain:
        if type(other) is Uncertain:
            a, b = self._value, other._value
            terms = _add(scaled(self, b), other._terms, a)
            if a == 0 or b == 0 or (_is_vague(other) and _is_vague(self)):
                # A factor near zero hides the other factor from first order.
                hidden = (self.sources if a or not b else ()) + (
                    other.sources if b or not a else ()
                )
                if missing := abs(self.u) * abs(other.u):
                    terms[Curvature(hidden)] = missing
            return Uncertain(a * b, terms)
        if (number := plain(other)) is None:
            return _on_arrays(operator.mul, self, other)
        return Uncertain(self._value * number, scaled(self, number))

    def __rmul__(self, other: Operand) -> Uncertain:
        return self * other

    def __truediv__(self, other: Operand) -> Uncertain:
        if type(other) is Uncertain:
            divisor = _divisor(other._value)
            ratio = self._value / divisor
            terms = _add(self._terms.copy(), other._terms, -ratio)
            return _quotient(ratio, {q: d / divisor for q, d in terms.items()}, other)
        if (number := plain(other)) is None:
            return _on_arrays(operator.truediv, self, other)
        return Uncertain(self._value / _divisor(number), scaled(self, 1 / number))

    def __rtruediv__(self, other: Operand) -> Uncertain:
        if (number := plain(other)) is None:
            return _on_arrays(operator.truediv, other, self)
        ratio = number / _divisor(self._value)
        return _quotient(ratio, scaled(self, -ratio / self._value), self)

    def __pow__(self, other: Operand) -> Uncertain:
        return self.__array_ufunc__(np.power, "__call__", self, other)  # type: ignore[no-any-return]

    def __rpow__(self, other: Operand) -> Uncertain:
        return self.__array_ufunc__(np.power, "__call__", other, self)  # type: ignore[no-any-return]

    def __neg__(self) -> Uncertain:
        return Uncertain(-self._value, scaled(self, -1.0))

    def __pos__(self) -> Uncertain:
        return self

    def __abs__(self) -> Uncertain:
        return self.__array_ufunc__(np.absolute, "__call__", self)  # type: ignore[no-any-return]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        return _arrays().call_ufunc(ufunc, method, args, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _arrays().call_function(function, args, options)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            # On a list or a pandas column of these, np.sqrt looks for each element's .sqrt().
            if name not in _arrays().FUNCTIONS:
                raise AttributeError(f"An uncertain value has no attribute {name!r}.")
            return lambda *others: getattr(np, name)(self, *others)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._value, self._terms)

    def __repr__(self) -> str:
        return format(self)

    def __format__(self, specification: str) -> str:
        """`f"{x}"` shows two significant digits of u, and `f"{x:.3u}"` three."""
        if not specification:
            digits = 2
        elif specification[::2] == ".u" and len(specification) == 3 and specification[1] > "0":
            digits = int(specification[1])
        else:
            raise UncertaintyError(
                f'"{specification}" is no format for an uncertain value. '
                'Use ".2u" for two digits of u, or format .value and .u.'
            )
        if type(self._value) is complex:
            sign, imag = ("-", -self.imag) if self._value.imag < 0 else ("+", self.imag)
            return f"({self.real:{specification}} {sign} {imag:{specification}}j)"
        return concise(self._value, self.u, digits)


def plain(operand: object) -> complex | None:
    """The operand as a built-in float or complex, or None if it is no plain number."""
    if type(operand) is float:
        return operand
    if isinstance(operand, int | float | numbers.Real):
        return float(operand)
    if isinstance(operand, numbers.Complex):
        return complex(operand)
    return None


def scaled(x: Uncertain, factor: complex) -> Terms:
    """The terms of x, each times a factor."""
    return {quantity: slope * factor for quantity, slope in x._terms.items()}


def linear(value: complex, *parts: tuple[Uncertain, complex]) -> Uncertain:
    """The chain rule: a value, given its derivative with respect to each operand."""
    terms: Terms = {}
    for operand, derivative in parts:
        _add(terms, operand._terms, derivative)
    return Uncertain(value, terms)


def bound(x: Uncertain) -> float:
    """An upper limit of u that is much cheaper than u."""
    total = 0.0
    for quantity, slope in x._terms.items():
        if type(quantity) is Input:
            total += abs(slope) * quantity.u
    return total


def _is_vague(x: Uncertain) -> bool:
    return bool(bound(x) > NOTABLE * abs(x._value))


def _quotient(ratio: complex, terms: Terms, divisor: Uncertain) -> Uncertain:
    if _is_vague(divisor):
        relative = abs(divisor.u) / abs(divisor.value)
        terms[Curvature(divisor.sources)] = math.sqrt(2) * abs(ratio) * relative * relative
    return Uncertain(ratio, terms)


def _add(total: Terms, terms: Terms, factor: complex) -> Terms:
    for quantity, slope in terms.items():
        total[quantity] = total.get(quantity, 0.0) + slope * factor
    return total


def _divisor(value: complex) -> complex:
    if value == 0:
        raise UncertaintyError("Division by zero.")
    return value


def _on_arrays(operation: Callable[[Any, Any], Any], left: object, right: object) -> Uncertain:
    return _arrays().operate(operation, left, right)  # type: ignore[no-any-return]


def _arrays() -> Any:
    # Arrays are built from scalars, and a scalar times a numpy array is an array.
    from calbench.uncertainty import arrays

    return arrays
