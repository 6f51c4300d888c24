"""The standard deviation of a mean is s/√n only if the observations are independent."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from calbench import analysis
from calbench.results import Notice
from calbench.uncertainty.dependence import FEWEST

SIGNIFICANCE = 0.01  # of a run as a whole: all its results, and both tests
TESTS = ("drift", "autocorrelation")
FEWEST_TESTED = 5  # observations; with fewer the tests have next to no power


def independence_of_all(series: Mapping[str, ArrayLike]) -> list[Notice]:
    """One warning of each kind, and no likelier by chance for many results than for one.

    Test each observation's result, not the raw columns, which share the source's drift by design.
    The tests first decide together whether anything is wrong, and then each says what it found.
    """
    found: dict[str, list[tuple[float, Notice]]] = defaultdict(list)
    for name, values in series.items():
        for p, notice in _failed_tests(name, values):
            found[notice.code].append((p, notice))
    every_p = (p for code in TESTS for p, _ in found.get(code, ()))
    by_chance = not _significant(every_p, len(TESTS) * len(series))
    warnings = []
    for code, ranked in found.items():
        if by_chance and code in TESTS:
            continue
        ranked.sort(key=lambda each: each[0])
        worst = ranked[0][1]
        if count := _significant((p for p, _ in ranked), len(series)):
            more = f" The same holds for {count - 1} more of {len(series)}." if count > 1 else ""
            warnings.append(Notice(code, worst.finding + more, worst.advice))
    return warnings


def _significant(ps: Iterable[float], tests: int) -> int:
    """How many count. By Simes's rule, the i-th smallest does if below i/tests of the level."""
    return max((i for i, p in enumerate(sorted(ps), 1) if p < i * SIGNIFICANCE / tests), default=0)


def _failed_tests(name: str, values: ArrayLike) -> Iterator[tuple[float, Notice]]:
    """Each warning with its p, which is zero if it rests on no test."""
    series = np.asarray(values, dtype=float)
    if len(series) == 1:
        finding = f"{name} rests on one observation, so its uncertainty has no type A part."
        yield 0.0, Notice("one-observation", finding)
    if len(series) < FEWEST_TESTED or np.ptp(series) <= 1e-14 * np.abs(series).max():
        return
    if (trend := analysis.trend(series)).p < SIGNIFICANCE:
        finding = (
            f"{name} drifts through the run, by {trend.slope:.2g} per observation "
            f"(p = {trend.p:.2g}), so the type A uncertainty may be too small."
        )
        yield trend.p, Notice("drift", finding, "Let the bench warm up, or lower the drive.")
    if (lag := analysis.autocorrelation(series)).p < SIGNIFICANCE:
        then = "may be too small" if len(series) < FEWEST else "is widened"
        finding = (
            f"Successive values of {name} are alike (lag-1 r = {lag.r:.2f}, p = {lag.p:.2g}), "
            f"so the type A uncertainty {then}."
        )
        yield lag.p, Notice("autocorrelation", finding, "Space the observations more widely.")
