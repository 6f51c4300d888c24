"""Capacitances in a network of resistors, which charge exponentially after every change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calbench.simulation.network import Solution

INSTANT = 1e-9  # s; a shorter time constant is none


@dataclass(frozen=True)
class Capacitor:
    nodes: tuple[str, str]
    capacitance: float


class Charging:
    """Solves the network's modes in closed form, so that a long wait costs no more than a short."""

    def __init__(self) -> None:
        self._since = 0.0
        self._held: dict[str, float] = {}  # each capacitor's voltage at the last change
        self._aimed: dict[str, float] = {}  # and what the sources then drove it towards

    def hold(self, capacitors: Mapping[str, Capacitor], present: Solution) -> None:
        """The circuit is about to change, and no capacitor's voltage can jump."""
        self._held = {name: present.voltage(*each.nodes) for name, each in capacitors.items()}

    def restart(self, capacitors: Mapping[str, Capacitor], steady: Solution, at: float) -> None:
        """It has changed. `steady` is its solution without the capacitors."""
        self._since = at
        self._aimed = {name: steady.voltage(*each.nodes) for name, each in capacitors.items()}

    def solve(
        self, capacitors: Mapping[str, Capacitor], steady: Solution, at: float, source_time: float
    ) -> Solution:
        """Since the last change, the steady solution has moved with the source's time constant."""
        ports = [each.nodes for each in capacitors.values()]
        root = np.sqrt([each.capacitance for each in capacitors.values()])
        times, modes = np.linalg.eigh(root[:, None] * steady.resistances(ports) * root)
        held, aimed = (
            np.array([known.get(name, 0.0) for name in capacitors])
            for known in (self._held, self._aimed)
        )
        jumps = modes.T @ (root * (held - aimed))
        moves = modes.T @ (root * (steady.across(ports) - aimed))
        elapsed = max(at - self._since, 0.0)
        rates = [
            (jump * math.exp(-elapsed / time) - move * _behind(elapsed, time, source_time)) / time
            if time > INSTANT
            else 0.0
            for jump, move, time in zip(jumps, moves, times, strict=True)
        ]
        discharging = root * (modes @ np.array(rates))
        return steady.with_currents(dict(zip(ports, discharging.tolist(), strict=True)))


def _behind(elapsed: float, own: float, source: float) -> float:
    """The share of an exponential's move so far that a first-order lag has yet to follow."""
    if source <= INSTANT or elapsed <= 0:
        return math.exp(-elapsed / own)
    apart = elapsed * abs(1 / own - 1 / source)
    spread = -math.expm1(-apart) / apart if apart else 1.0  # this form holds for equal times too
    late = elapsed / source * math.exp(-elapsed / max(own, source)) * spread
    return late / -math.expm1(-elapsed / source)
