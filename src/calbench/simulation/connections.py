"""Where each group of connections stands, from relays and from leads moved by hand."""

from collections import Counter

from calbench.lab.setup import Setup
from calbench.simulation.settings import Settings

MULTIPLEXERS = ("34901A", "34902A", "34908A")


class Connections:
    def __init__(self, setup: Setup, settings: Settings) -> None:
        bench = setup.wired()
        self._groups, self._wiring = bench.groups, bench.wiring
        # The leads of meters that [wiring] connects, and that also have a route to a probe.
        self._through_wiring = {
            g
            for g, routes in bench.groups.items()
            if () in routes.values() and g not in bench.wiring
        }
        switch = bench.roles.get("switch")
        named = bench.instruments[switch.instrument].modules if switch else {}
        self.modules = named | settings.modules  # by slot
        self.closed: frozenset[int] = frozenset()  # the switch's channels
        self.by_hand: dict[str, str] = {}

    def made(self, group: str) -> list[str]:
        """The positions that closed relays make. More than one is a short circuit."""
        complete = {
            position: set(route)
            for position, route in self._groups.get(group, {}).items()
            if route is not None and self.closed.issuperset(route)
        }
        return [p for p, route in complete.items() if not any(route < r for r in complete.values())]

    def position(self, group: str) -> str | None:
        if (self.closed or group in self._through_wiring) and (made := self.made(group)):
            return made[0] if len(made) == 1 else None
        return self.by_hand.get(group)

    def joined(self) -> bool:
        """Whether two closed channels meet at the common terminal of one multiplexer."""
        slots = Counter(channel // 100 for channel in self.closed)
        return any(n > 1 and self.modules.get(slot) in MULTIPLEXERS for slot, n in slots.items())

    def shorted(self) -> set[str]:
        found = {group for group in self._groups if len(self.made(group)) > 1}
        if self._through_wiring and any(map(self.made, self._wiring)):
            found |= {
                g for g in self._through_wiring if any(map(self._groups[g].get, self.made(g)))
            }
        return found
