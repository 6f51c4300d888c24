"""Seeded randomness. Every draw has a name, so that none depends on what was drawn before it."""

import math
from hashlib import blake2b
from operator import mul
from statistics import NormalDist

from calbench.lab.datasheet import Accuracy
from calbench.lab.values import Stated

_QUANTILE = NormalDist().inv_cdf
_OCTAVES = tuple(0.125 * 2**i for i in range(17))  # s, up to over two hours


def _uniform(key: str) -> float:
    """Strictly between 0 and 1."""
    bits = int.from_bytes(blake2b(key.encode(), digest_size=8).digest(), "big") >> 12
    return (bits + 0.5) / 2**52


class Randomness:
    """Hidden errors depend on the seed and their name; noise on the segment and the time too."""

    def __init__(self, seed: int, segment: int = 0) -> None:
        self._hidden = f"{seed}|"
        self._passing = f"{seed}|{segment}|"
        # Kept for speed alone: a bench asks for the same numbers at every message.
        self._drawn: dict[str, float] = {}
        self._knots: dict[str, tuple[float, list[float]]] = {}

    def uniform(self, name: str) -> float:
        """A hidden number between 0 and 1."""
        if (drawn := self._drawn.get(name)) is None:
            drawn = self._drawn[name] = _uniform(self._hidden + name)
        return drawn

    def rectangular(self, name: str, half_width: float = 1.0) -> float:
        return half_width * (2 * self.uniform(name) - 1)

    def normal(self, name: str, u: float = 1.0) -> float:
        return u * _QUANTILE(self.uniform(name))

    def within(self, name: str, limit: float, accuracy: Accuracy) -> float:
        """An error within a datasheet's limit: normal if the maker states k, else rectangular."""
        if accuracy.k:
            return self.normal(name, limit / accuracy.k)
        return self.rectangular(name, limit)

    def true_value(self, name: str, stated: Stated) -> float:
        """A value that the stated one could stand for, drawn by its distribution."""
        if stated.distribution == "normal":
            return stated.value + self.normal(name, stated.u)
        drawn = self.rectangular(name)
        if stated.distribution == "triangular":
            drawn = math.copysign(1 - math.sqrt(1 - abs(drawn)), drawn)
        elif stated.distribution == "arcsine":
            drawn = math.sin(drawn * math.pi / 2)
        return stated.value + drawn * stated.half_width

    def noise(self, name: str, at: float) -> float:
        """White noise of unit variance: independent from one microsecond to the next."""
        return _QUANTILE(_uniform(f"{self._passing}{name}|{at:.6f}"))

    def flicker(self, name: str, at: float) -> float:
        """1/f noise, whose Allan deviation is 1 for any averaging time from a second to an hour.

        Such noise has the same variance in every octave, and that is half its Allan variance.
        """
        return sum(self.wander(f"{name} {period}", at, period) for period in _OCTAVES) / 2**0.5

    def wander(self, name: str, at: float, period: float) -> float:
        """Smooth noise of unit variance, which forgets itself in about two periods."""
        knot, f = divmod(at / period + self.uniform(f"{name} phase"), 1)
        g = 1 - f
        spline = (g**3, 4 - 6 * f * f + 3 * f**3, 4 - 6 * g * g + 3 * g**3, f**3)
        if name not in self._knots or self._knots[name][0] != knot:
            self._knots[name] = knot, [self.noise(name, knot + i) for i in range(4)]
        return float(sum(map(mul, spline, self._knots[name][1]))) / math.hypot(*spline)
