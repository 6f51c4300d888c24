"""Type A of observations that are not independent (Zięba and Ramza, 2011).

s/√n holds only for white noise. Where neighbours are alike, n observations count as fewer.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from calbench.uncertainty.number import Uncertain
from calbench.uncertainty.sources import Floats, Input, Source

FEWEST = 20  # observations; a shorter series cannot show how far its dependence reaches
SIGNIFICANCE = 0.1  # one-sided, and lenient: a false alarm costs little, and a miss costs coverage


@dataclass(frozen=True)
class Dependence:
    n: int
    r: float  # at lag 1
    n_eff: float
    dof: float

    @property
    def widening(self) -> float:
        """Of u, from S/(n·(n − 1)) to S/(n·(n_eff − 1))."""
        return math.sqrt((self.n - 1) / (self.n_eff - 1))


def dependence(deviations: Floats, significance: float = SIGNIFICANCE) -> Dependence | None:
    """Of a series about its mean; None if it is short, or may as well be independent."""
    n, total = len(deviations), float(deviations @ deviations)
    if n < FEWEST or not total:
        return None
    # Of independent normal readings, r₁ has the mean −1/n and the variance (n − 2)²/(n²·(n − 1)).
    z = (float(deviations[:-1] @ deviations[1:]) / total * n + 1) * math.sqrt(n - 1) / (n - 2)
    if z <= NormalDist().inv_cdf(1 - significance):
        return None
    spectrum = np.abs(np.fft.rfft(deviations, 2 * n)) ** 2
    r = np.fft.irfft(spectrum)[1:n] / total
    r = r[: (reach := int(np.argmax(r <= 0)))]  # the r_k sum to −1/2, so one of them is negative
    if not reach:
        return None
    n_eff = (n - 2 * reach - 1 + reach * (reach + 1) / n) / (1 + 2 * float(r.sum())) + 1
    return Dependence(n, float(r[0]), n_eff, max(n / (1 + 2 * float(r @ r)) - 1, 1.0))


def scatter_of(y: Uncertain) -> Iterator[tuple[Source, Floats]]:
    """How far each observation's own result lies from y, for each paired set that y rests on."""
    for part in y._components().values():
        series = [
            slope * x.deviations for x, slope in part.sensitivities if x.deviations is not None
        ]
        if part.size and len(series) == len(part.sensitivities):
            yield part.source, sum(series[1:], series[0])


class Widening:
    """Finds the paired sets whose observations make these real results dependent.

    It tests each observation's result, and not the raw columns, which may share a drift that the
    model cancels. Call it with any value, to have that with those sets widened.
    """

    def __init__(self, results: Iterable[Uncertain]) -> None:
        series: dict[Source, list[Floats]] = defaultdict(list)
        for y in results:
            for source, deviations in scatter_of(y):
                series[source].append(deviations)
        self.found: dict[Source, Dependence] = {}
        for source, each in series.items():
            # One covariance serves all the results of a set, so the worst of them decides.
            if found := [d for own in each if (d := dependence(own, SIGNIFICANCE / len(each)))]:
                self.found[source] = min(found, key=lambda d: d.n_eff)

    def __call__(self, y: Uncertain) -> Uncertain:
        if not self.found or type(y) is not Uncertain:
            return y
        terms = {self._input(x) if isinstance(x, Input) else x: c for x, c in y._terms.items()}
        return Uncertain(y._value, terms)

    def notes(self) -> list[str]:
        return [
            f"The {d.n} observations of {source.label} are not independent (lag-1 r = {d.r:.2f}), "
            f"and count as {d.n_eff:.3g}. Their type A uncertainty is widened {d.widening:.2f} "
            f"times, and has {d.dof:.3g} degrees of freedom."
            for source, d in self.found.items()
        ]

    def _input(self, x: Input) -> Input:
        if (d := self.found.get(x.source)) is None or x.row is None:
            return x
        source = x.source._replace(dof=d.dof)
        return replace(x, source=source, u=x.u * d.widening, row=x.row * d.widening)
