"""The ellipsoid that covers several results at once (JCGM 102, 6.5; Warsza and Puchalski 2018)."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench.uncertainty.coverage import DEFAULT_PROBABILITY, coverage_factor
from calbench.uncertainty.propagation import Values, factor, scalars
from calbench.uncertainty.sources import Floats, UncertaintyError

# An axis shorter than this, in units of u, is rounding: the results depend on each other exactly.
_FLAT = 1e-12


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The numbers that are reported of a coverage region."""

    probability: float
    k: float
    dof: float  # the smallest of the results'
    dimensions: int  # fewer than the results if some follow exactly from the others
    half_axes: Floats  # shortest first
    directions: Floats  # row i is the unit vector along half-axis i
    w: float  # the determinant of the correlation matrix: 1 if independent, 0 if flat
    tangent_points: Floats  # centre ± row i is where the region touches face i of its box
    tilts: dict[tuple[int, int], float]  # of each projection's axes, in degrees within ±45

    def to_json(self) -> dict[str, Any]:
        return {
            "probability": self.probability,
            "k": self.k,
            "dof": self.dof if math.isfinite(self.dof) else None,
            "dimensions": self.dimensions,
            "half_axes": self.half_axes.tolist(),
            "directions": self.directions.tolist(),
            "w": self.w,
            "tangent_points": self.tangent_points.tolist(),
            "tilts": [{"between": list(pair), "degrees": t} for pair, t in self.tilts.items()],
        }


@dataclass(frozen=True, eq=False)
class Region(Ellipsoid):
    """The points y with (y - centre)ᵀ·U⁻¹·(y - centre) <= k²."""

    centre: Floats
    covariance: Floats
    _axes: Floats = field(repr=False)  # principal directions, in units of u
    _spreads: Floats = field(repr=False)

    def distance(self, point: ArrayLike) -> float:
        """The Mahalanobis distance, to compare with k. It is infinite off a flat region."""
        place = np.asarray(point, dtype=float)
        if place.shape != self.centre.shape or not np.isfinite(place).all():
            raise UncertaintyError(f"A point here is {len(self.centre)} finite numbers.")
        u = np.sqrt(np.diag(self.covariance))
        if (place != self.centre)[u == 0].any():
            return math.inf
        scale = np.where(u > 0, u, math.inf)
        along = self._axes @ ((place - self.centre) / scale)
        rounding = 1e-9 + 8 * np.finfo(float).eps * float(np.linalg.norm(self.centre / scale))
        if np.linalg.norm(along[self.dimensions :]) > rounding:
            return math.inf
        return float(np.linalg.norm(along[: self.dimensions] / self._spreads[: self.dimensions]))

    def contains(self, point: ArrayLike) -> bool:
        """Whether the point lies inside the region or on its surface."""
        return self.distance(point) <= self.k


def region(
    values: Values, probability: float = DEFAULT_PROBABILITY, *, k: float | None = None
) -> Region:
    """The coverage region of these results. A given `k` replaces the one for `probability`."""
    items = scalars(values)
    rows = factor(items)[0]
    if not rows.any():
        raise UncertaintyError("Results that have no uncertainty have no coverage region.")
    n = len(items)
    rows = np.pad(rows, ((0, 0), (0, max(0, n - rows.shape[1]))))
    u = np.array([x.u or 1.0 for x in items])
    axes, spreads, _ = np.linalg.svd(rows / u[:, None], full_matrices=False)
    dimensions = int((spreads > _FLAT).sum())
    dof = min(x.dof for x in items)
    if k is None:
        k = coverage_factor(dof, probability, dimensions=dimensions)
    directions, lengths, _ = np.linalg.svd(rows, full_matrices=False)
    lengths[dimensions:] = 0
    directions = directions.T[::-1]
    directions *= np.sign(directions[range(n), np.abs(directions).argmax(axis=1)])[:, None]
    matrix = rows @ rows.T
    return Region(
        centre=np.array([x.value for x in items]),
        covariance=matrix,
        probability=probability,
        k=k,
        dof=dof,
        dimensions=dimensions,
        half_axes=k * lengths[::-1],
        directions=directions,
        w=float(np.prod(spreads**2)) if dimensions == n else 0.0,
        tangent_points=k * matrix / u[:, None],
        tilts={(i, j): _tilt(matrix, i, j) for i, j in itertools.combinations(range(n), 2)},
        _axes=axes.T,
        _spreads=spreads,
    )


def _tilt(matrix: Floats, i: int, j: int) -> float:
    """½·atan(2·U_ij / (U_ii - U_jj)), with rounding kept from choosing a circle's tilt."""
    rounding = _FLAT * math.sqrt(matrix[i, i]) * math.sqrt(matrix[j, j])
    if abs(matrix[i, j]) <= rounding:
        return 0.0
    if abs(matrix[i, i] - matrix[j, j]) <= rounding:
        return math.copysign(45.0, matrix[i, j])
    return math.degrees(math.atan(2 * matrix[i, j] / (matrix[i, i] - matrix[j, j])) / 2)
