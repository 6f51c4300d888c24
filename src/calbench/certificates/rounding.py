"""Rounding for a certificate: JCGM 100 7.2.6, ILAC P14 5.3 and 5.5, and JCGM 102 3.21."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Decimal

import numpy as np

from calbench.results.notation import beside_U, two_digits


def round_result(value: float, expanded: float, cmc: float | None) -> tuple[Decimal, Decimal]:
    """The value and U as stated: U has two digits and is not below the CMC; the value matches."""
    stated = two_digits(expanded) if expanded else Decimal(0)
    if cmc:
        stated = max(stated, two_digits(cmc, ROUND_CEILING))
    return beside_U(value, stated), stated


def correlation_decimals(correlation: Sequence[Sequence[float]]) -> int:
    """The fewest decimals, three at least, at which the matrix still serves for propagation.

    The smallest eigenvalue is the variance of the best-known combination of the results. Rounding
    must leave it within 5 %, which also keeps the matrix positive definite. A singular matrix must
    stay singular to within the arithmetic's own error.
    """
    matrix = np.array(correlation)
    smallest = np.linalg.eigvalsh(matrix)[0]
    allowed = max(0.05 * smallest, 1e-14 * len(matrix))
    for decimals in range(3, 15):
        if abs(np.linalg.eigvalsh(matrix.round(decimals))[0] - smallest) <= allowed:
            return decimals
    return 15
