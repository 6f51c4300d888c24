"""Tests the observations of several results for independence, without warning by chance."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from calbench import analysis
from calbench.methods.common import repeats
from calbench.results import Notice


def independence_of_all(series: Mapping[str, ArrayLike]) -> list[Notice]:
    """One warning of each kind, and no likelier by chance than for a single result.

    By Simes's rule, the i-th smallest of m values of p counts if it is below i/m of the level.
    """
    found: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for name, values in series.items():
        for notice in repeats.independence(name, values):
            found[notice.code].append((_p(notice.code, values), notice.message))
    warnings = []
    for code, ranked in found.items():
        ranked.sort(key=lambda each: each[0])
        level = repeats.SIGNIFICANCE / len(series)
        if count := max((i for i, (p, _) in enumerate(ranked, 1) if p < i * level), default=0):
            more = f" The same holds for {count - 1} more of {len(series)}." if count > 1 else ""
            warnings.append(Notice(code, ranked[0][1] + more))
    return warnings


def _p(code: str, values: ArrayLike) -> float:
    """Zero for a warning that rests on no test."""
    series = np.asarray(values, dtype=float)
    if code == "drift":
        return analysis.trend(series).p
    return analysis.autocorrelation(series).p if code == "autocorrelation" else 0.0
