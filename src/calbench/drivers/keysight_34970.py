"""The Keysight 34970A as a switch: break, read back, and only then make."""

from collections.abc import Sequence
from functools import cached_property

from calbench.drivers.remote import Remote
from calbench.drivers.replies import flag
from calbench.lab.routes import joined_channels


def _listed(channels: Sequence[int]) -> str:
    """With spans for three or more in a row, which keeps a whole module's query short."""
    spans: list[list[int]] = []
    for channel in channels:
        if spans and channel == spans[-1][-1] + 1:
            spans[-1].append(channel)
        else:
            spans.append([channel])
    parts = (f"{s[0]}:{s[-1]}" if s[2:] else ",".join(map(str, s)) for s in spans)
    return f"(@{','.join(parts)})"


def _model(reply: str) -> str:
    _maker, model, _serial, _firmware = reply.split(",")
    if not model.strip().isalnum():
        raise ValueError(f"{reply!r} names no module")
    return model.strip()


class Keysight34970(Remote):
    _closed: tuple[int, ...] = ()
    _watched: tuple[int, ...] = ()  # every channel that could spoil a route

    @cached_property
    def _modules(self) -> dict[int, str]:
        return {}

    def reset(self) -> None:
        self._closed = self._watched = ()
        self.despite_drops(self._reset)

    def route(self, opened: tuple[int, ...], closed: tuple[int, ...]) -> None:
        kept = tuple(c for c in self._closed if c not in opened and c not in closed)
        self.despite_drops(lambda: self._route(opened, closed, kept))
        self._closed = kept + closed
        if not set(self._watched).issuperset(opened + closed):
            self._watched = tuple(sorted({*self._watched, *opened, *closed, *self._all_channels()}))

    def confirm(self) -> None:
        if self._watched:
            self.despite_drops(self._confirm)

    def unwatched(self) -> list[str]:
        return []

    def _confirm(self) -> None:
        found = self._states(self._watched)
        if wrong := [c for c, closed in found.items() if closed != (c in self._closed)]:
            states = {f"channel {c}": f"it is {'closed' if found[c] else 'open'}" for c in wrong}
            raise self.changed(states, frozenset(wrong))

    def _reset(self) -> None:
        self.errors()
        self.send("*RST", "*CLS")  # which opens every relay, and empties the scan list
        self.link.query("*OPC?", flag)
        for slot, named in self.entry.modules.items():
            if (found := self._module(slot)) != named:
                has = "no module" if found == "0" else f"a {found}"
                raise self.error(
                    f"has {has} in slot {slot}00, and the bench names a {named}. "
                    "Correct modules in the bench, or move the module."
                )

    def _module(self, slot: int) -> str:
        if slot not in self._modules:
            self._modules[slot] = self.link.query(f"SYST:CTYP? {slot}00", _model)
        return self._modules[slot]

    def _all_channels(self) -> list[int]:
        return [
            100 * slot + number
            for slot, model in self._modules.items()
            if model in self.sheet.modules
            for first, last in self.sheet.modules[model].channels
            for number in range(first, last + 1)
        ]

    def _route(
        self, opened: tuple[int, ...], closed: tuple[int, ...], kept: tuple[int, ...]
    ) -> None:
        if opened:
            self._move(f"ROUT:OPEN {_listed(opened)}")
            self._expect(opened, closed=False)
        if closed:
            modules = {slot: self._module(slot) for slot in {c // 100 for c in kept + closed}}
            if problem := joined_channels(self.sheet, modules, kept + closed):
                raise self.error(f"was not switched. {problem}")
            self._move(f"ROUT:CLOS {_listed(closed)}")
        # The others too: a multiplexer may hold only one channel, and a power cut holds none.
        if kept or closed:
            self._expect(kept + closed, closed=True)

    def _move(self, command: str) -> None:
        self.send(command)
        self.link.query("*OPC?", flag)

    def _states(self, channels: tuple[int, ...]) -> dict[int, bool]:
        def states(reply: str) -> dict[int, bool]:
            return dict(zip(channels, map(flag, reply.split(",")), strict=True))

        return self.link.query(f"ROUT:CLOS? {_listed(channels)}", states)

    def _expect(self, channels: tuple[int, ...], *, closed: bool) -> None:
        found = self._states(channels)
        if wrong := [str(channel) for channel, state in found.items() if state != closed]:
            raise self.error(
                f"reports channel {', '.join(wrong)} {'open' if closed else 'still closed'}. "
                "Is a relay stuck, or can this module hold only one channel at a time?"
            )
