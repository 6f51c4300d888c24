"""Finds readings far outside what the run's other readings and the datasheets allow.

A reading must fail both tests, so sound noise is never trimmed: it is too far from the others of
its kind for their scatter, and too far for the instruments' limits of error.
"""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from statistics import median

from calbench.lab.setup import Setup
from calbench.methods import Plan
from calbench.runner.kinds import Seen

WINDOW = 24  # readings of one kind to judge by; older ones have drifted away
FEWEST = 3  # of one kind; of two that disagree, either may be the wrong one
FALSE_ALARM = 1e-7  # for one reading of normal noise
LEAST_FACTOR = 8.0  # standard deviations, however well the scatter is known
METER_FACTOR = 2.0  # two sound readings may be at opposite limits of error
SOURCE_FACTOR = 4.0  # so may a source, and a square-law converter doubles that
UNKNOWN_SOURCE = 0.05  # the relative limit of error of a source that states none
THERMAL_EMF = 20e-6  # V, by which leads may change while the bench rests
UNMOVED = 0.1  # of the largest move in an observation
LIKE_MOVE = 2.5  # the ratio of two relative moves; a square-law converter moves twice as far
WELL_UP = 0.01  # of range; a smaller reading may be a null, which no source's limit bounds


class Shape(Enum):
    LONE = auto()  # one reading is out
    SPLIT = auto()  # a harmless move, but in mid-observation, where nothing cancels it
    PAIR = auto()  # it is one of only two, so the other may be the wrong one
    STEP = auto()  # several are out, and neither a source nor an offset explains it


@dataclass(frozen=True)
class Outlier:
    seen: Seen
    usual: float  # the mean of the others of its kind
    shape: Shape = Shape.LONE

    @property
    def move(self) -> float:
        return self.seen.value - self.usual


class OutlierWatch:
    def __init__(self, setup: Setup, plan: Plan) -> None:
        self._kinds: dict[int, deque[Seen]] = defaultdict(lambda: deque(maxlen=WINDOW))
        self._source_share = SOURCE_FACTOR * max(_source_limits(setup, plan), default=0.0)

    def add(self, readings: Sequence[Seen]) -> None:
        for seen in readings:
            self._kinds[seen.kind].append(seen)

    def remove(self, observation: str) -> None:
        for kind, window in self._kinds.items():
            if any(seen.observation == observation for seen in window):
                kept = (seen for seen in window if seen.observation != observation)
                self._kinds[kind] = deque(kept, WINDOW)

    def forget(self, readings: Sequence[Seen]) -> None:
        """Judge by no earlier reading of these kinds."""
        for seen in readings:
            self._kinds.pop(seen.kind, None)

    def earlier(self, seen: Seen) -> Sequence[Seen]:
        return self._kinds[seen.kind]

    def judge(self, readings: Sequence[Seen]) -> list[Outlier]:
        """Those among an observation's readings, and among the earlier ones of their kinds.

        The kinds that one meter reads on one range share their scatter.
        """
        pools: dict[Hashable, dict[int, list[Seen]]] = defaultdict(dict)
        for seen in readings:
            pool = pools[seen.meter_range]
            if seen.kind not in pool:
                earlier = self._kinds[seen.kind]
                pool[seen.kind] = [s for s in earlier if s.observation != seen.observation]
            pool[seen.kind].append(seen)
        everything = [kind for pool in pools.values() for kind in pool.values()]
        return [
            each for pool in pools.values() for each in self._in_pool(pool.values(), everything)
        ]

    def unlike_pairs(self) -> Iterator[tuple[Seen, Seen]]:
        """Kinds of only two readings that disagree, while the others beside them agree."""
        kinds = [list(kind) for kind in self._kinds.values() if len(kind) > 1]
        beside: dict[Hashable, list[list[Seen]]] = defaultdict(list)
        for kind in kinds:
            for place in {(seen.observation, seen.meter_range) for seen in kind}:
                beside[place].append(kind)
        for pair in (kind for kind in kinds if len(kind) < FEWEST):
            early, late = pair
            others = [k for k in beside[late.observation, late.meter_range] if k is not pair]
            if others and self._disagree(early, late, others):
                yield early, late

    def _disagree(self, early: Seen, late: Seen, others: Sequence[list[Seen]]) -> bool:
        level, apart = min(abs(early.value), abs(late.value)), abs(early.value - late.value)
        allowed = _meter_allows(late, level)
        if all(abs(kind[0].value) < level / 2 for kind in others):  # they would not show a source
            allowed += self._source_share * level
        if apart <= allowed:
            return False
        dof = sum(len(kind) - 1 for kind in others)
        pooled = sum(_sums(kind)[2] for kind in others) / dof
        return _is_far(apart / math.sqrt(2 * (pooled + _rounding(late))), dof)

    def _in_pool(
        self, kinds: Collection[list[Seen]], everything: list[list[Seen]]
    ) -> list[Outlier]:
        worst: dict[str, tuple[float, Seen]] = {}  # by observation
        for kind in (kind for kind in kinds if len(kind) >= FEWEST):
            middle = median(seen.value for seen in kind)
            allowed = _meter_allows(kind[0], middle)
            for seen in kind:
                off = abs(seen.value - middle)
                if off > allowed and off > worst.get(seen.observation, (0.0,))[0]:
                    worst[seen.observation] = off, seen
        if not worst:
            return []
        suspects = [seen for _, seen in sorted(worst.values(), key=lambda pair: -pair[0])]
        count = len({seen.observation for kind in kinds for seen in kind})
        # Several at once too, since each would hide the others in the scatter.
        for many in range(min(len(suspects), max(1, count // 3)), 0, -1):
            chosen = suspects[:many]
            if found := _alone(chosen, kinds) or self._in_company(chosen, kinds, everything):
                return found
        return []

    def _in_company(
        self, suspects: Sequence[Seen], kinds: Collection[list[Seen]], everything: list[list[Seen]]
    ) -> list[Outlier]:
        """With their whole observations out of the scatter, as several readings may be out."""
        keys = {seen.observation for seen in suspects}
        found = []
        for outlier in _beyond(suspects, [_without(keys, kind) for kind in kinds]):
            fellows = [
                Outlier(seen, _sums(rest)[1])
                for kind in everything
                for seen in kind
                if seen.observation == outlier.seen.observation and (rest := _without(keys, kind))
            ]
            if not self._is_harmless(outlier, fellows):
                found.append(replace(outlier, shape=Shape.STEP))
            elif any(
                abs(each.move) < UNMOVED * abs(outlier.move)
                for each in fellows
                if each.seen.meter_range == outlier.seen.meter_range
            ):
                found.append(replace(outlier, shape=Shape.SPLIT))
        return found

    def _is_harmless(self, outlier: Outlier, fellows: Sequence[Outlier]) -> bool:
        """Whether a thermal EMF or a source may have moved it, which the method is made to bear."""
        record, allowed = outlier.seen.record, _meter_allows(outlier.seen, outlier.usual)
        allowed += THERMAL_EMF if record.function == "dc_voltage" else 0.0
        if abs(outlier.move) <= allowed or not _is_well_up(outlier):
            return True
        alike = [each for each in fellows if each.seen.record.name == record.name]
        if len({each.seen.record.polarity for each in alike}) > 1 and all(
            abs(each.move - outlier.move) < UNMOVED * abs(outlier.move) for each in alike
        ):
            return True  # one offset in every polarity
        share = outlier.move / outlier.usual
        return abs(outlier.move) <= allowed + self._source_share * abs(outlier.usual) and all(
            _follows(each, share)
            for each in fellows
            if each.seen.record.name != record.name
            and each.seen.record.polarity == record.polarity
            and _is_well_up(each)
        )


def _without(keys: Collection[str], kind: Sequence[Seen]) -> list[Seen]:
    return [seen for seen in kind if seen.observation not in keys]


def _is_well_up(outlier: Outlier) -> bool:
    return abs(outlier.usual) >= WELL_UP * outlier.seen.scale.range


def _follows(other: Outlier, share: float) -> bool:
    """Whether another quantity has moved by about this share of itself, as far as it can show."""
    low, high = sorted(factor * share * other.usual for factor in (1 / LIKE_MOVE, LIKE_MOVE))
    slack = _meter_allows(other.seen, other.usual) / METER_FACTOR
    return low - slack <= other.move <= high + slack


def _alone(suspects: Sequence[Seen], kinds: Collection[list[Seen]]) -> list[Outlier]:
    """The rest of each one's observation stays in the scatter, so what moves them all is sound."""
    out = set(map(id, suspects))
    return _beyond(suspects, [[seen for seen in kind if id(seen) not in out] for kind in kinds])


def _beyond(suspects: Sequence[Seen], others: Sequence[Sequence[Seen]]) -> list[Outlier]:
    """The suspects, if every one is too far out for the scatter of the others; else none."""
    sums = {kind[0].kind: _sums(kind) for kind in others if kind}
    dof = sum(count - 1 for count, _, _ in sums.values())
    found = []
    for seen in suspects:
        count, mean, squares = sums.get(seen.kind, (0, 0.0, 0.0))
        if count < FEWEST - 1:
            return []
        pooled = sum(each for _, _, each in sums.values()) / dof
        spread = math.sqrt((max(pooled, squares / (count - 1)) + _rounding(seen)) * (1 + 1 / count))
        if not _is_far(abs(seen.value - mean) / spread, dof):
            return []
        found.append(Outlier(seen, mean))
    return found


def _sums(kind: Sequence[Seen]) -> tuple[int, float, float]:
    """The count, the mean, and the sum of squares about it."""
    mean = sum(seen.value for seen in kind) / len(kind)
    return len(kind), mean, sum((seen.value - mean) ** 2 for seen in kind)


def _rounding(seen: Seen) -> float:
    """The variance of the last digit."""
    return (seen.scale.resolution or seen.scale.range / 1000) ** 2 / 12


def _is_far(deviations: float, dof: int) -> bool:
    return deviations > LEAST_FACTOR and deviations > _student(dof)


def _student(dof: int) -> float:
    from scipy.special import stdtrit

    return float(-stdtrit(dof, FALSE_ALARM / 2))


def _meter_allows(seen: Seen, level: float) -> float:
    """For AC it takes the best band: the error that grows with frequency is a steady one."""
    scale = seen.scale
    limits = [band.of_reading * abs(level) + scale.floor(band) for band in scale.accuracy]
    return METER_FACTOR * max(min(limits, default=0.0), scale.resolution)


def _source_limits(setup: Setup, plan: Plan) -> Iterator[float]:
    for role, drives in plan.drives.items():
        for drive in (drive for drive in drives if drive.level):
            scale = setup.sheet(role).range_for(drive.function, drive.level, drive.channel)
            limit = scale.limit_of_error(drive.level, drive.frequency)
            yield UNKNOWN_SOURCE if limit is None else limit / abs(drive.level)
