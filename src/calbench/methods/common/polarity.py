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


def sequence(scheme: Scheme, index: int, n: str, x: str) -> list[tuple[int, str]]:
    """The polarity and the quantity of each reading of one observation.

    Both quantities are read symmetrically about the same moment, so a drifting current cancels.
    """
    first = -1 if index % 2 else 1  # swapping the order averages a drifting EMF out
    windows: dict[Scheme, list[tuple[int, Sequence[str]]]] = {
        "none": [(1, (n, x, x, n))],
        "reversal": [(first, (n, x)), (-first, (x, n))],
        "delta": [(sign, (n, x, x, n)) for sign in (1, -1, 1)],
        "offset": [(0, (x, n)), (1, (n, x, x, n))],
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
