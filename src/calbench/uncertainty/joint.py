"""Several input quantities that share one joint source, held as a factor F of U = F·Fᵀ.

Forming the covariance matrix first would square the data, and lose a small differential signal
under large common noise.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from calbench.uncertainty.inputs import new_source
from calbench.uncertainty.number import Uncertain
from calbench.uncertainty.sources import Floats, Input, Source, UncertaintyError

if TYPE_CHECKING:
    import pandas as pd

Columns: TypeAlias = "pd.DataFrame | Mapping[str, ArrayLike]"

# A longer set of observations is reduced by QR to as many coordinates as it has columns.
_ROWS_KEPT = 100
# What rounding in a computed correlation matrix can explain.
_TOLERANCE = 1e-12


def paired(
    columns: Columns,
    *,
    label: str = "observations",
    unit: str | Mapping[str, str] = "",
    id: str | None = None,
) -> Mapping[str, Uncertain]:
    """The means of columns observed together, row by row (JCGM 100, 5.2.3).

    They share one type A source with n - 1 degrees of freedom. `unit` labels all, or each by name.
    """
    names, data = read_columns(columns, label)
    n = data.shape[1]
    if n < 2:
        raise UncertaintyError(f"{label}: a type A evaluation needs two rows or more, not {n}.")
    # Reduced coordinates belong to these very readings, which a sample of them identifies.
    basis = _digest(n, data[:, :: n // _ROWS_KEPT].tobytes()) if n > _ROWS_KEPT else ""
    # Shifting by the first row leaves a constant column at exactly zero.
    first = data[:, :1].copy()
    data -= first
    shift = data.mean(axis=1, keepdims=True)
    data -= shift
    deviations = data
    if n > _ROWS_KEPT:
        triangle = np.asarray(np.linalg.qr(data.T, mode="r"))
        data = triangle.T * np.where(np.diag(triangle) < 0, -1.0, 1.0)
    source = new_source(id, label, "A", n - 1, "paired")
    units = dict.fromkeys(names, unit) if isinstance(unit, str) else unit
    factor = data / math.sqrt(n * (n - 1))
    return _quantities(source, names, (first + shift)[:, 0], factor, basis, units, deviations)


def correlated(
    values: Mapping[str, float],
    covariance: ArrayLike,
    *,
    dof: float = math.inf,
    label: str = "",
    id: str | None = None,
    kind: str = "B",
) -> Mapping[str, Uncertain]:
    """Estimates with a stated covariance matrix, as one source and one Welch-Satterthwaite term."""
    if not hasattr(values, "items"):
        raise UncertaintyError('To be correlated, name the values: {"a": 1.0, "b": 0.5}.')
    values = dict(values.items())
    names = [str(name) for name in values]
    source = new_source(id, label or ", ".join(names), kind, dof, "correlated")
    estimates = _numbers(list(values.values()), f"{source.label}: the values")
    covariance = _by_name(covariance, list(values), source.label)
    matrix = _numbers(covariance, f"{source.label}: the covariance matrix")
    if not names or matrix.shape != (len(names), len(names)):
        raise UncertaintyError(
            f"{source.label}: {len(names)} values need a square covariance matrix of that size, "
            f"not one of shape {matrix.shape}."
        )
    for name, estimate, row in zip(names, estimates, matrix, strict=True):
        if not (np.isfinite(estimate) and np.isfinite(row).all()):
            raise UncertaintyError(
                f"{source.label}: the value or a covariance of {name} is not a finite number."
            )
    # The coordinates follow the sorted names, so that the order given does not change the source.
    order, ordered = np.argsort(names), sorted(names)
    factor = _factor(matrix[np.ix_(order, order)], ordered, source.label)[np.argsort(order)]
    basis = _digest(len(names), "\n".join(ordered).encode())
    return _quantities(source, names, estimates, factor, basis, {})


def read_columns(columns: Columns, label: str) -> tuple[list[str], Floats]:
    """The columns' names, and a checked copy of their numbers with one row per column."""
    if not hasattr(columns, "items") or getattr(columns, "ndim", 2) != 2:
        raise UncertaintyError(f'{label}: name the columns, as in {{"x": [1.02, 0.99, 1.01]}}.')
    items = list(columns.items())
    names = [str(name) for name, _ in items]
    if not names or len(set(names)) < len(names):
        raise UncertaintyError(f"{label}: give one column or more, each with a name of its own.")
    arrays = [_numbers(column, f"{label}, column {name}") for name, column in items]
    for name, column in zip(names, arrays, strict=True):
        if column.ndim != 1:
            raise UncertaintyError(f"{label}, column {name}: expected one list of numbers.")
        if len(column) != len(arrays[0]):
            raise UncertaintyError(
                f"{label}: column {name} has {len(column)} rows and column {names[0]} has "
                f"{len(arrays[0])}. Paired columns must be of equal length."
            )
        # SCPI instruments send 9.9e37 for an overload and 9.91e37 for "not a number".
        if len(column) and not -9.8e37 < column.min() <= column.max() < 9.8e37:
            row = int(np.argmin(np.abs(column) < 9.8e37))
            what = "an overload marker" if np.isfinite(column[row]) else "not a finite number"
            raise UncertaintyError(
                f"{label}, column {name}, row {row + 1}: {column[row]} is {what}. "
                "Correct it, or leave out the whole row."
            )
    return names, np.array(arrays)


def _by_name(matrix: Any, names: list[str], label: str) -> Any:
    """A DataFrame whose rows and columns have names, in the order of `names`."""
    if not any(isinstance(column, str) for column in getattr(matrix, "columns", ())):
        return matrix
    if set(matrix.columns) != set(names):
        raise UncertaintyError(
            f"{label}: the covariance matrix is labelled {', '.join(map(str, matrix.columns))}. "
            "Give the values those names, or give its bare numbers."
        )
    rows = matrix if set(matrix.index) == set(names) else matrix.set_axis(matrix.columns)
    return rows.loc[names, names]


def _digest(count: int, content: bytes) -> str:
    return f"{count}/{zlib.crc32(content):08x}"


def _numbers(data: Any, place: str) -> Floats:
    if getattr(getattr(data, "dtype", None), "kind", "") in ("m", "M"):
        raise UncertaintyError(f"{place} holds times. Leave it out, or convert it to seconds.")
    try:
        if not np.iscomplexobj(data):
            masked = isinstance(data, np.ma.MaskedArray)  # its hidden values must not count
            return np.asarray(data.astype(float).filled(np.nan) if masked else data, dtype=float)
    except (TypeError, ValueError) as error:
        raise UncertaintyError(f"{place} must hold real numbers only ({error}).") from None
    raise UncertaintyError(f"{place} must be real. Give real and imaginary parts separately.")


def _factor(matrix: Floats, names: Sequence[str], label: str) -> Floats:
    for name, variance, row in zip(names, np.diag(matrix), matrix, strict=True):
        if variance < 0 or (variance == 0 and row.any()):
            raise UncertaintyError(
                f"{label}: the variance of {name}, {variance:g}, is impossible "
                "(negative, or zero beside a covariance that is not)."
            )
    # Work on correlations: the variances may differ by a hundred orders of magnitude.
    u = np.sqrt(np.diag(matrix))
    scale = np.where(u > 0, u, 1.0)
    r = matrix / scale / scale[:, None]
    if np.abs(r - r.T).max() > 1e-9:
        i, j = divmod(int(np.abs(r - r.T).argmax()), len(names))
        raise UncertaintyError(
            f"{label}: the covariance matrix is not symmetric between {names[i]} and {names[j]}."
        )
    eigenvalues, vectors = np.linalg.eigh((r + r.T) / 2)
    if eigenvalues[0] < -_TOLERANCE * len(names):
        involved = [n for n, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 1e-6]
        raise UncertaintyError(
            f"The correlations among {', '.join(involved)} are impossible together: their matrix "
            f"is not positive semidefinite (it has an eigenvalue of {eigenvalues[0]:.3g}). "
            "Check their signs and sizes."
        )
    eigenvalues[eigenvalues < np.finfo(float).eps * eigenvalues[-1] * len(names)] = 0
    # The symmetric root is unique, so one id means the same coordinates on every machine.
    return np.asarray(u[:, None] * (vectors * np.sqrt(eigenvalues)) @ vectors.T)


def _quantities(
    source: Source,
    names: Sequence[str],
    values: Floats,
    factor: Floats,
    basis: str,
    units: Mapping[str, str],
    deviations: Floats | None = None,
) -> dict[str, Uncertain]:
    series = [None] * len(names) if deviations is None else deviations
    quantities = (
        Input(source, name, value, math.hypot(*row.tolist()), units.get(name, ""), row, basis, own)
        for name, value, row, own in zip(names, values.tolist(), factor, series, strict=True)
    )
    return {each.name: Uncertain(each.value, {each: 1.0}) for each in quantities}
