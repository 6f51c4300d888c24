"""Brackets a null by secant steps. Settings are whole numbers of the decade's last step.

The next setting depends only on the readings so far, so a resumed run retraces the search.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, pairwise
from statistics import median
from typing import Literal

FIRST_MOVE = 0.05  # of the starting setting
LONGEST_MOVE = 10  # as a factor on the setting
CLEAR = 5.0  # two readings differ clearly when they are this many detector floors apart
UNSTEADY = 1e-3  # and when a wandering supply cannot explain the difference
PATIENCE = 8  # settings, after which every other one halves the bracket
ABRUPT = 2.0  # times the usual slope; across a steeper bracket the box jumps, or a reading is wrong
MOST_SETTINGS = 60  # enough to halve a bracket of seven decades down to one step

Failure = Literal["deaf", "above", "below", "erratic"]


@dataclass(frozen=True)
class Probe:
    steps: int
    signal: float  # V, with the thermal EMF removed
    floor: float  # V, the limit of error at zero on the range that read it
    peak: float  # V, the largest single reading


@dataclass(frozen=True)
class Bracket:
    low: Probe
    high: Probe
    slope: float  # V per step, unsigned

    def around(self, count: int) -> list[int]:
        """Settings on both sides of the null, far enough apart for the detector to tell."""
        width = self.high.steps - self.low.steps
        floor = min(self.low.floor, self.high.floor)
        stride = max(width, math.ceil(CLEAR * floor / self.slope))
        first = self.low.steps - (stride - width) // 2 - (count // 2 - 1) * stride
        return [first + index * stride for index in range(count)]


class NoNullError(Exception):
    def __init__(self, failure: Failure, last: Probe) -> None:
        self.failure, self.last = failure, last


def bracket_null(
    probe: Callable[[int, list[Probe]], Probe],
    start: int,
    allowed: Callable[[int], bool],
    may_reread: Callable[[], bool] = lambda: True,
) -> Bracket:
    """`probe` reads a setting, given the probes so far. It is only asked for allowed settings.

    One reading with the wrong sign draws the search to it, and looks like a null. So the ends of
    an abrupt bracket are read again, and the new reading takes the place of the old.
    """
    seen, reread = [probe(start, [])], set[int]()
    # Wired as drawn, the signal rises with the setting. If it falls, the secant turns round.
    move = math.copysign(max(1.0, FIRST_MOVE * start), -seen[0].signal)
    if _next_untried(seen, move, allowed) is None:
        move = -move
    target = _next_untried(seen, move, allowed)
    while len(seen) + len(reread) < MOST_SETTINGS:
        if target is None:
            raise NoNullError("above" if move > 0 else "below", seen[-1])
        last = probe(target, seen)
        seen = [*(p for p in seen if p.steps != last.steps or p.steps not in reread), last]
        others = [p for p in reversed(seen) if _differ(p, last)]
        if not others:
            raise NoNullError("deaf", last)
        move = _secant_move(last, others)
        if (pair := _narrowest_crossing(seen)) is None:
            target = _next_untried(seen, move, allowed)
            continue
        low, high = pair
        if high.steps - low.steps == 1 or not _differ(low, high):
            doubtful = [p for p in seen if p in pair and p.steps not in reread]
            if not (doubtful and _is_abrupt(low, high, seen) and may_reread()):
                return Bracket(low, high, abs(_slope(last, others[0])))
            reread.add(target := doubtful[0].steps)
            continue
        target = last.steps + round(move)
        if not low.steps <= target <= high.steps or (len(seen) >= PATIENCE and len(seen) % 2):
            target = (low.steps + high.steps) // 2
        target = _furthest(low.steps, min(max(target, low.steps + 1), high.steps - 1), allowed)
    raise NoNullError("erratic", seen[-1])


def _slope(a: Probe, b: Probe) -> float:
    return (a.signal - b.signal) / (a.steps - b.steps)


def _secant_move(last: Probe, others: list[Probe]) -> float:
    """Along the latest secant, bent by the one before it where there is one.

    A bridge's signal is a ratio of two lines in the setting. The reciprocal of a secant's slope is
    then linear in its length, so two secants give the one that ends at the null.
    """
    straight = -last.signal / _slope(last, others[0])
    if len(others) < 2:
        return straight
    a, b = others[:2]
    bend = (1 / _slope(last, a) - 1 / _slope(last, b)) / (a.steps - b.steps)
    tangent = 1 / _slope(last, a) - bend * (a.steps - last.steps)
    if tangent * _slope(last, a) <= 0:  # no such curve: the box has jumped
        return straight
    if (shortening := 1 + last.signal * bend) <= 0:  # it levels out before it reaches zero
        return math.copysign(LONGEST_MOVE * last.steps, straight)
    return -last.signal * tangent / shortening


def _differ(a: Probe, b: Probe) -> bool:
    least = CLEAR * max(a.floor, b.floor) + UNSTEADY * abs(a.signal)
    return a.steps != b.steps and abs(a.signal - b.signal) > least


def _is_abrupt(low: Probe, high: Probe, seen: list[Probe]) -> bool:
    """Either end may be the wrong one, so the usual slope is found without each in turn."""
    if not _differ(low, high):
        return False
    for end in (low, high):
        pairs = combinations((p for p in seen if p is not end), 2)
        slopes = [abs(_slope(a, b)) for a, b in pairs if _differ(a, b)]
        if slopes and abs(_slope(low, high)) > ABRUPT * median(slopes):
            return True
    return False


def _narrowest_crossing(seen: list[Probe]) -> tuple[Probe, Probe] | None:
    neighbours = pairwise(sorted(seen, key=lambda p: p.steps))
    crossings = [(a, b) for a, b in neighbours if (a.signal < 0) != (b.signal < 0)]
    return min(crossings, key=lambda pair: pair[1].steps - pair[0].steps, default=None)


def _next_untried(seen: list[Probe], move: float, allowed: Callable[[int], bool]) -> int | None:
    """Just beyond the expected null, so as to bracket it; None at the end of the allowed ones."""
    here, tried, way = seen[-1].steps, {p.steps for p in seen}, 1 if move > 0 else -1
    target = here + way * math.ceil(abs(move))
    target = min(max(target, here // LONGEST_MOVE), here * LONGEST_MOVE)
    while target in tried:
        target += way
    target = _furthest(here, target, allowed)
    return None if target in tried else target


def _furthest(good: int, wanted: int, allowed: Callable[[int], bool]) -> int:
    """`wanted` if it is allowed, or else the last allowed setting on the way there."""
    if allowed(wanted):
        return wanted
    while abs(wanted - good) > 1:
        middle = (good + wanted) // 2
        good, wanted = (middle, wanted) if allowed(middle) else (good, middle)
    return good
