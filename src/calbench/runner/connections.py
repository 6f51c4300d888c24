"""Changes connections, by the switch where the bench has a route and otherwise by a prompt."""

from collections.abc import Callable
from typing import cast

from calbench.drivers.roles import Switch
from calbench.ports import Connect, Prompt, PromptKind
from calbench.runner.station import Station


class Connections:
    """Knows only what it has set itself, so after a resume every group is set afresh."""

    def __init__(self, station: Station, on_tampering: Callable[[], None]) -> None:
        self._station, self._on_tampering = station, on_tampering
        self._bench = station.bench
        self._positions: dict[str, str] = {}

    def is_at(self, group: str, position: str) -> bool:
        return self._positions.get(group) == position

    def by_hand(self, group: str, position: str) -> bool:
        route = self._bench.groups.get(group, {}).get(position)
        return route is None or self._bench.by_hand("switch")

    def positions(self) -> frozenset[tuple[str, str]]:
        return frozenset(self._positions.items())

    def has_routes(self) -> bool:
        """Whether a programmable switch makes any of the present connections."""
        return any(not self.by_hand(*each) for each in self._positions.items())

    def may_carry_power(self, channels: frozenset[int]) -> bool:
        """Whether any of these channels does more than bring a meter to its place."""
        roles = self._bench.roles
        meters = {
            self._bench.leads(r) for r in roles if self._station.is_meter(roles[r].instrument)
        }
        return any(
            channels.intersection(route or ())
            for group, routes in self._bench.groups.items()
            if group not in meters
            for route in routes.values()
        )

    def start_afresh(self) -> None:
        """Switch the sources off and open every route, so that each is made again."""
        self._station.reset_switch()
        self._on_tampering()
        self._positions = {g: p for g, p in self._positions.items() if self.by_hand(g, p)}

    def select(
        self, group: str, position: str, text: str, diagram: str = "", kind: PromptKind = "rewiring"
    ) -> None:
        """The caller sees to it that the sources are off, if anything is to be touched."""
        routes = self._bench.groups.get(group, {})
        wanted = routes.get(position) or ()
        others = tuple(sorted({c for route in routes.values() for c in route or ()} - {*wanted}))
        self._station.before_change()
        self._positions.pop(group, None)
        if wanted or others:
            switch = cast(Switch, self._station.drivers[self._bench.roles["switch"].instrument])
            switch.route(others, wanted)
        if not wanted:
            self._station.ask(Prompt(kind, text, Connect(group, position), diagram))
        self._positions[group] = position
