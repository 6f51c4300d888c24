"""What the DC circuits share: resistors that warm, leak and charge, between real instruments."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, cast

from calbench.errors import BadInputError
from calbench.lab.files import suggestion
from calbench.ports import Drive
from calbench.simulation.charging import Capacitor, Charging
from calbench.simulation.circuits.base import Circuit
from calbench.simulation.circuits.resistors import (
    ResistorSettings,
    reference_current,
    true_resistor,
)
from calbench.simulation.network import Load, Network, Solution
from calbench.simulation.settings import Settings
from calbench.simulation.world import World

Outputs = Callable[[str], Drive | None]  # by role
PAIR = {"standard": "standard", "item": "item"}
BREAKDOWN = 1e6  # V, to which a bias current charges an input that nothing else is joined to


class DcCircuit(Circuit):
    """A subclass lays its network out with `place`, `feed` and `probe`."""

    keys: ClassVar[type[Settings]] = ResistorSettings

    def __init__(self, world: World, parts: Mapping[str, str | None]) -> None:
        """`parts` has each resistor's name, and the table of the procedure that describes it."""
        super().__init__(world)
        _check_resistors(world, parts)
        every = {name: true_resistor(world, name, part) for name, part in parts.items()}
        # A well is in the first resistor of its part. A bridge's standard is its box, R1.
        self._lags = {"standard": every["R1"].lag} if parts.get("R1", "") is None else {}
        self._lags |= {part: every[name].lag for name, part in [*parts.items()][::-1] if part}
        # A plain resistor is one branch, and costs a run no time.
        self._lively = {name: each for name, each in every.items() if not each.is_plain}
        self._heated = {name: each for name, each in every.items() if each.power_coefficient}
        self._charges = any(each.capacitance for each in every.values())
        self._charging = Charging()
        self._nodes: dict[str, tuple[str, str]] = {}  # of the lively ones, as last placed

    @abstractmethod
    def _network(self, output: Outputs, at: float) -> Network:
        """The circuit as it is connected now."""

    @property
    def is_plain(self) -> bool:
        return not self._lively

    def thermal_lag(self, part: str) -> float:
        return self._lags.get(part, 0.0)

    def as_asked(self, name: str, resistance: float) -> float:
        """The truth of one of the item's resistors, from its value without power."""
        if (resistor := self._heated.get(name)) is None:
            return resistance
        current = reference_current(self.world)
        power = (
            resistor.working_power(self.world.time) if current is None else current**2 * resistance
        )
        return resistance * (1 + resistor.power_coefficient * power)

    def solve(self, at: float) -> Solution:
        """As it really is at that moment."""
        steady = self._steady(at)
        if not (self._charges and (capacitors := self._capacitors())):
            return steady
        slow = self.world.source("source").time_constant if "source" in self.roles else 0.0
        return self._charging.solve(capacitors, steady, at, slow)

    def demanded(self, at: float) -> Solution:
        """As it would settle if the sources gave just what they were asked for."""
        return self._network(self.world.demand, at).solve()

    def load(self, role: str, at: float) -> Load | None:
        return self._steady(at).load(role)

    def before_change(self, at: float) -> None:
        if self._charges:
            present = self.solve(at)
            self._charging.hold(self._capacitors(), present)

    def after_change(self, at: float) -> None:
        if self._charges:
            steady = self._steady(at)
            self._charging.restart(self._capacitors(), steady, at)
        if self._heated:
            solution = self.demanded(at)
            for name, resistor in self._heated.items():
                volts = solution.voltage(*self._nodes[name]) if name in self._nodes else 0.0
                resistor.dissipate(volts * solution.current(name), at)

    def place(
        self,
        network: Network,
        name: str,
        nodes: tuple[str, str],
        resistance: float,
        at: float,
        *,
        leads: float = 0.0,
        emf: float = 0.0,
    ) -> None:
        """One of the resistors, with all that is across it. It may be infinite."""
        if (resistor := self._lively.get(name)) is not None:
            self._nodes.pop(name, None)
            if resistance < math.inf:
                self._nodes[name] = nodes
                resistance *= resistor.factor(at)
                network.resistor(f"{name} leakage", *nodes, resistor.leakage)
        network.resistor(name, *nodes, resistance + leads, emf)

    def feed(self, network: Network, role: str, plus: str, minus: str, drive: Drive | None) -> None:
        """A source, with its output resistance."""
        network.source(role, plus, minus, drive, self.world.source(role).fixed_resistance)

    def probe(self, network: Network, role: str, high: str, low: str, emf: float) -> None:
        """A voltmeter, which loads the circuit and sends its bias current into it."""
        network.resistor(role, high, low, self.world.input_resistance(role), emf)
        if (bias := self.world.meter(role)[0].bias_current) and self.world.connected(role):
            network.current_source(f"{role} bias", high, low, bias, BREAKDOWN)

    def _steady(self, at: float) -> Solution:
        return self._network(lambda role: self.world.output(role, at), at).solve()

    def _capacitors(self) -> dict[str, Capacitor]:
        return {
            name: Capacitor(self._nodes[name], each.capacitance)
            for name, each in self._lively.items()
            if each.capacitance and name in self._nodes
        }


def _check_resistors(world: World, parts: Mapping[str, str | None]) -> None:
    known = [*dict.fromkeys([*parts, *filter(None, parts.values())])]
    for name, own in cast(ResistorSettings, world.settings).resistors.items():
        where = f"{world.setup.bench_name or 'the bench'}, simulation.resistors.{name}"
        if name not in known:
            raise BadInputError(
                f"{where}: this circuit has no such resistor. {suggestion(name, known)}"
            )
        if own.drift is not None and name != "standard":
            raise BadInputError(f"{where}.drift: only the standard ages. Take this key out.")
        if own.drift and not world.setup.procedure.standard.calibrated:
            raise BadInputError(
                f"{where}.drift: a drift needs the date that it counts from. Add "
                "standard.calibrated to the procedure."
            )
