"""Changes connections, by the switch where the bench has a route and otherwise by a prompt."""

from collections.abc import Callable, Collection, Iterable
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

    def has_loose_leads(self, ignoring: Collection[str]) -> bool:
        """Whether hands have made any of the present connections, apart from these positions."""
        return any(self.by_hand(g, p) for g, p in self._positions.items() if p not in ignoring)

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

    def lift(self, groups: Iterable[str]) -> dict[str, str]:
        """Open the routes of these groups, which carry no power. Gives the positions they had."""
        had = {group: self._positions[group] for group in groups if group in self._positions}
        for group, position in had.items():
            self._station.before_change()
            del self._positions[group]
            if route := self._bench.groups[group][position]:
                self._switch().route(route, ())
        return had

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
            self._switch().route(others, wanted)
        if not wanted and (group in self._bench.wiring or routes.get(position) is None):
            self._station.ask(Prompt(kind, text, Connect(group, position), diagram))
        self._positions[group] = position

    def _switch(self) -> Switch:
        return cast(Switch, self._station.drivers[self._bench.roles["switch"].instrument])
