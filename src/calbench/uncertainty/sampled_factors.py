"""Random variables of a source's distribution, and the coverage factors that their sums give."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from calbench.uncertainty.number import Uncertain
from calbench.uncertainty.sources import HALF_WIDTH_OVER_U, Floats

_NEGLIGIBLE = 1e-5  # of u


def standard_variables(
    distribution: str, dof: float, random: "np.random.Generator", shape: tuple[int, int]
) -> Floats:
    """Variables of unit variance or, for Student's t, of unit scale."""
    limit = HALF_WIDTH_OVER_U.get(distribution, math.inf)
    if distribution == "rectangular":
        return random.uniform(-limit, limit, shape)
    if distribution == "triangular":
        return random.triangular(-limit, 0, limit, shape)
    if distribution == "arcsine":
        return limit * np.sin(random.uniform(-math.pi / 2, math.pi / 2, shape))
    variables = random.standard_normal(shape)
    if math.isfinite(dof):  # one divisor per trial makes the t multivariate
        variables *= np.sqrt(dof / random.chisquare(dof, shape[1]))
    return variables


def sampled_factors(results: Sequence[Uncertain], probability: float) -> list[float]:
    """For each real result, the k of its symmetric interval, with every source drawn.

    A result is linear in its sources here. The same result always gives the same k, in any
    version of numpy, since the stream of RandomState is frozen.
    """
    trials = factor_trials(probability)

    @lru_cache(maxsize=32)
    def variables(rank: int, distribution: str, dof: float) -> Floats:
        random: Any = np.random.RandomState(rank)
        return standard_variables(distribution, dof, random, (1, trials)).ravel()

    factors = []
    for y in results:
        total = np.zeros(trials)
        for rank, part in enumerate(sorted(y._components().values(), key=lambda p: -p.size)):
            if part.size > _NEGLIGIBLE * y.u:
                total += (
                    part.size / y.u * variables(rank, part.source.distribution, part.source.dof)
                )
        factors.append(float(np.quantile(np.abs(total), probability)))
    return factors


def factor_trials(probability: float) -> int:
    """JCGM 101, 7.2.2 asks for 10⁴/(1 − p). Half a million give k at 95 % to about 0.003."""
    return min(max(500_000, round(1e4 / (1 - probability))), 10**7)
