"""Nodal analysis of resistors, EMFs and sources."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from calbench.ports import Drive

_SHORT = 1e-18  # ohm; a loop of true zeros would have no solution


@dataclass(frozen=True)
class Load:
    """What a source finds at its terminals."""

    voltage: float
    current: float  # out of its plus terminal
    limited: bool = False  # in compliance, or at its current limit


@dataclass(frozen=True)
class _Branch:
    """V(a) − V(b) + emf = resistance · I, with I flowing from a to b; or a forced current."""

    a: str
    b: str
    resistance: float = 0.0
    emf: float = 0.0
    forced: float | None = None
    limit: float | None = None  # of the voltage if the current is forced, else of the current


@dataclass(frozen=True)
class Solution:
    _branches: dict[str, _Branch]
    _potentials: dict[str, float]
    _currents: dict[str, float]
    limited: frozenset[str]  # the sources that are at their limit

    def voltage(self, high: str, low: str) -> float:
        return self._potentials[high] - self._potentials[low]

    def current(self, name: str) -> float:
        """Through a resistor from its first node to its second; out of a source's plus."""
        return self._currents.get(name, 0.0)

    def load(self, source: str) -> Load | None:
        """None if that source is off."""
        if (branch := self._branches.get(source)) is None:
            return None
        return Load(self.voltage(branch.b, branch.a), self.current(source), source in self.limited)

    def resistances(self, ports: Sequence[tuple[str, str]]) -> NDArray[np.float64]:
        """The volts across each pair of nodes, for each further ampere into any pair."""
        return np.array([self._response({port: 1.0}).across(ports) for port in ports])

    def across(self, ports: Sequence[tuple[str, str]]) -> NDArray[np.float64]:
        return np.array([self.voltage(*port) for port in ports])

    def with_currents(self, currents: dict[tuple[str, str], float]) -> "Solution":
        """With these further currents into the first node of each pair, and out of the second."""
        more = self._response(currents)
        return replace(
            self,
            _potentials={k: v + more._potentials[k] for k, v in self._potentials.items()},
            _currents={k: i + more.current(k) for k, i in self._currents.items()},
        )

    def _response(self, currents: dict[tuple[str, str], float]) -> "Solution":
        """To these currents alone. A source that is at its limit stays there."""
        branches = {
            name: replace(branch, emf=0.0, forced=None if branch.forced is None else 0.0)
            for name, branch in self._branches.items()
        }
        for (high, low), amperes in currents.items():
            branches[f"into {high} {low}"] = _Branch(low, high, forced=amperes)
        solved = _solve(branches, _islands(list(self._potentials), branches))
        return Solution(branches, *solved, self.limited)


class Network:
    """Named branches between named nodes. Parts that nothing joins may float.

    Each branch current is an unknown of its own. Plain nodal analysis would add the conductance
    of a 10 GΩ input to that of a 1 mΩ lead, and keep three of its digits.

    >>> divider = Network()
    >>> divider.voltage_source("supply", "top", "ground", 3.0)
    >>> divider.resistor("upper", "top", "tap", 200.0)
    >>> divider.resistor("lower", "tap", "ground", 100.0)
    >>> round(divider.solve().voltage("tap", "ground"), 12)
    1.0
    """

    def __init__(self) -> None:
        self._nodes: dict[str, None] = {}
        self._branches: dict[str, _Branch] = {}

    def resistor(self, name: str, a: str, b: str, resistance: float, emf: float = 0.0) -> None:
        """From zero to infinite. An `emf` in series drives current from a to b."""
        self._nodes.update({a: None, b: None})
        if resistance < math.inf:
            self._branches[name] = _Branch(a, b, max(resistance, _SHORT), emf)

    def voltage_source(
        self, name: str, plus: str, minus: str, volts: float, limit: float | None = None
    ) -> None:
        self._nodes.update({minus: None, plus: None})
        self._branches[name] = _Branch(minus, plus, emf=volts, limit=limit)

    def current_source(
        self, name: str, plus: str, minus: str, amperes: float, limit: float | None = None
    ) -> None:
        self._nodes.update({minus: None, plus: None})
        self._branches[name] = _Branch(minus, plus, forced=amperes, limit=limit)

    def source(
        self, name: str, plus: str, minus: str, output: Drive | None, own: float | None = None
    ) -> None:
        """A source as `World.output` gives it. One that is off is an open circuit.

        Its `own` resistance is across a current, and in series with a voltage.
        """
        if output is None:
            self.resistor(name, minus, plus, math.inf)
        elif output.function == "dc_current":
            self.current_source(name, plus, minus, output.level, output.limit)
            if own:
                self.resistor(f"{name} output", plus, minus, own)
        else:
            self.voltage_source(name, plus, minus, output.level, output.limit)
            if own:
                self._branches[name] = replace(self._branches[name], resistance=own)

    def solve(self) -> Solution:
        """Solve it, holding at its limit any source that would pass it."""
        branches = dict(self._branches)
        limited: set[str] = set()
        while True:
            islands = _islands(list(self._nodes), branches)
            over = _without_return_path(branches, islands)
            if over is None:
                potentials, currents = _solve(branches, islands)
                solution = Solution(branches, potentials, currents, frozenset(limited))
                over = _over_its_limit(branches, solution)
                if over is None:
                    return solution
            name, branches[name] = over
            limited.add(name)


def _islands(nodes: list[str], branches: dict[str, _Branch]) -> dict[str, str]:
    """For each node, the reference node of the part that conducts to it."""
    parent = {node: node for node in nodes}

    def root(node: str) -> str:
        while parent[node] != node:
            node = parent[node]
        return node

    for branch in branches.values():
        if branch.forced is None:
            parent[root(branch.b)] = root(branch.a)
    return {node: root(node) for node in nodes}


def _without_return_path(
    branches: dict[str, _Branch], islands: dict[str, str]
) -> tuple[str, _Branch] | None:
    for name, branch in branches.items():
        if branch.forced and islands[branch.a] != islands[branch.b]:
            if branch.limit is None:
                raise ValueError(f"The current source {name} has no return path and no limit.")
            return name, _Branch(branch.a, branch.b, emf=math.copysign(branch.limit, branch.forced))
    return None


def _over_its_limit(branches: dict[str, _Branch], found: Solution) -> tuple[str, _Branch] | None:
    for name, branch in branches.items():
        if branch.limit is None:
            continue
        if branch.forced is None:
            if abs(current := found.current(name)) > branch.limit:
                forced = math.copysign(branch.limit, current)
                return name, replace(branch, forced=forced, limit=None)
        elif abs(voltage := found.voltage(branch.b, branch.a)) > branch.limit:
            return name, _Branch(branch.a, branch.b, emf=math.copysign(branch.limit, voltage))
    return None


def _solve(
    branches: dict[str, _Branch], islands: dict[str, str]
) -> tuple[dict[str, float], dict[str, float]]:
    free = [node for node, reference in islands.items() if node != reference]
    index = {node: i for i, node in enumerate(free)}
    size = len(free) + len(branches)
    matrix, known = np.zeros((size, size)), np.zeros(size)
    for row, branch in enumerate(branches.values(), len(free)):
        for node, sign in ((branch.a, 1.0), (branch.b, -1.0)):
            if node in index:
                matrix[index[node], row] += sign  # Kirchhoff's current law
                if branch.forced is None:
                    matrix[row, index[node]] += sign
        if branch.forced is None:
            matrix[row, row], known[row] = -branch.resistance, -branch.emf
        else:
            matrix[row, row], known[row] = 1.0, branch.forced
    inverse = np.linalg.inv(matrix)
    unknown = inverse @ known
    for _ in range(2):  # refinement makes the small currents as accurate as the large ones
        unknown += inverse @ (known - matrix @ unknown)
    values = unknown.tolist()
    potentials = dict.fromkeys(islands, 0.0) | dict(zip(free, values, strict=False))
    return potentials, dict(zip(branches, values[len(free) :], strict=True))
