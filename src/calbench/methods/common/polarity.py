"""Polarity schemes: the order of readings, and how they combine into one voltage."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from calbench.errors import MeasurementError

Scheme = Literal["none", "reversal", "delta", "offset"]

DESCRIPTIONS: dict[Scheme, str] = {
    "none": "one polarity",
    "reversal": "reversal, (U₊ − U₋)/2",
    "delta": "delta, (U₊ − 2U₋ + U₊′)/4",
    "offset": "offset compensation, U(on) − U(off)",
}


def sequence(
    scheme: Scheme, index: int, n: str, x: str, *, by_hand: bool = False
) -> list[tuple[int, str]]:
    """The polarity and the quantity of each reading of one observation.

    Both quantities are read symmetrically about the same moment, so a drifting current cancels.
    They take turns at being read first after a step of the current. What has not settled by then
    changes its sign from turn to turn: it leaves the mean, and shows in the scatter.

    `by_hand` is for one meter that a person moves, where a turn must cost no further move.
    """
    first = -1 if index % 2 else 1  # swapping the order averages a drifting EMF out
    turned = {
        "none": False,  # the current has no step
        # In pairs, so that each order has both signs first. No order has a turn for two moves.
        "reversal": index % 4 > 1 and not by_hand,
        "delta": index % 2 == 1,
        "offset": index % 2 == 1,
    }
    a, b = (x, n) if turned[scheme] else (n, x)
    both = (a, b, b, a)
    before, after = ((b, b, a, a), (a, a, b, b)) if by_hand else (both, both)
    windows: dict[Scheme, list[tuple[int, Sequence[str]]]] = {
        "none": [(1, both)],
        "reversal": [(first, (a, b)), (-first, (b, a))],
        "delta": [(1, before), (-1, both), (1, after)],
        "offset": [(0, (b, a)), (1, both)],
    }
    return [(sign, name) for sign, names in windows[scheme] for name in names]


def combine(readings: pd.DataFrame, name: str) -> "pd.Series[float]":
    """One value of the quantity `name` per observation, whichever scheme its readings follow.

    In the delta scheme the mean of the two positive windows stands for U₊, which gives its formula.
    """
    own = readings[readings["name"] == name]
    if own.empty:
        raise MeasurementError(f"There is no usable reading of {name}.")
    codes, keys = pd.factorize(own["observation"])
    values, signs = own["value"].to_numpy(), own["polarity"].to_numpy()
    with np.errstate(invalid="ignore"):
        forward, reverse, off = (
            np.bincount(codes, np.where(signs == sign, values, 0.0))
            / np.bincount(codes, signs == sign)
            for sign in (1, -1, 0)
        )
    combined = np.where(np.isnan(reverse), forward - np.nan_to_num(off), (forward - reverse) / 2)
    return pd.Series(combined, index=pd.Index(keys, name="observation"), name=name)


def unreversed(readings: pd.DataFrame, name: str) -> str | None:
    """The first observation in which a voltage failed to follow the current, if there is one."""
    own = readings[readings["name"] == name]
    largest = own["value"].abs().groupby(own["observation"], sort=False).max()
    weak = combine(own, name).abs() <= largest / 2
    return str(weak.idxmax()) if weak.any() else None
