"""The stored readings of the sweeps, gathered setting by setting."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from calbench.analysis.study import Floats

SWEEP = "sweep"
REPEAT = "repeat"  # the reading before it once more, after a second wait; it enters no result


class Reading(NamedTuple):
    polarity: int
    value: float
    time: float


@dataclass(frozen=True)
class Pass:
    """One visit of a sweep to one setting, on the detector range that it ended on."""

    observation: str
    balance: int
    setting: float
    range: float  # NaN if no bench names the detector
    readings: list[Reading] = field(default_factory=list)
    repeats: list[Reading] = field(default_factory=list)

    @property
    def signal(self) -> float:
        return signal_of(self.readings)


def signal_of(readings: list[Reading]) -> float:
    """Without the thermal EMF, and with the signals of all feeds added."""
    return sum(r.polarity * r.value for r in readings) / len({r.polarity for r in readings})


def passes(readings: pd.DataFrame) -> list[Pass]:
    """A search makes none. Each row of a table makes one."""
    if "stage" not in readings:
        readings = readings.assign(stage=SWEEP)
    readings = readings[readings["stage"].isin((SWEEP, REPEAT))]
    names = ("observation", "balance", "setting", "range", "stage", *Reading._fields)
    found: dict[tuple[str, int, float], Pass] = {}
    for key, balance, setting, scale, stage, *reading in zip(
        *(readings[name].tolist() for name in names), strict=True
    ):
        place = key, int(balance), setting
        if place not in found or not math.isclose(found[place].range, scale):
            found[place] = Pass(*place, scale)
        own = found[place].repeats if stage == REPEAT else found[place].readings
        own.append(Reading(*reading))
    return list(found.values())


def with_null_moved(readings: pd.DataFrame, balance: int, factors: Floats | float) -> pd.DataFrame:
    """The readings as they would be if that balance's null had not been `factors` times its mean.

    There is one factor for each row of `readings`.
    """
    if np.all(factors == 1.0):
        return readings
    own = pd.DataFrame(
        [
            (p.observation, p.setting, p.signal, len(p.readings))
            for p in passes(readings)
            if p.balance == balance
        ],
        columns=["observation", "setting", "signal", "count"],
    )
    # The slope is found within each sweep, where the temperature is one.
    sweeps = own["observation"] if "stage" in readings else own["count"]  # a table is one sweep
    x = own["setting"] - own["setting"].groupby(sweeps).transform("mean")
    if own.empty or not x.any():
        return readings
    volts = float(x @ own["signal"] / (x @ x)) * own["setting"].mean()
    feeds = max(own["count"].min() // 2, 1)  # each is read at both polarities, and they add
    shift = readings["polarity"] * volts * (factors - 1) / feeds
    return readings.assign(value=readings["value"] + shift.where(readings["balance"] == balance, 0))
