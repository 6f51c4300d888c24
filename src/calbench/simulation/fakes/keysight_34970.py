"""The Keysight 34970A as a switch, with a module in each of its three slots."""

import re

from calbench.simulation.fakes.base import Complaint, RefusedError, command
from calbench.simulation.fakes.scpi import MISSING, ScpiFake, choice

RELAY = 0.015  # s
SLOTS, CHANNELS = range(1, 4), range(1, 49)  # the matrix module numbers its crosspoints up to 48
_LIST = re.compile(r"\(@(\d{1,4}(:\d{1,4})?(,\d{1,4}(:\d{1,4})?)*)\)", re.ASCII)


class Keysight34970(ScpiFake):
    device = "keysight-34970a"
    signed = True

    def reset(self) -> None:
        super().reset()
        self._move(frozenset())

    @property
    def closed(self) -> frozenset[int]:
        return self.world.connections.closed

    def _move(self, closed: frozenset[int]) -> None:
        if closed != self.closed:
            self.world.set_relays(closed)
            self.ready += RELAY

    @command("SYSTem:CTYPe?")
    def _module(self, text: str) -> str:
        """A slot that nothing names has a made-up module, of independent relays."""
        slot = int(choice(text, "100", "200", "300")) // 100
        return f"HEWLETT-PACKARD,{self.world.connections.modules.get(slot, 'RELAYS')},0,1.0"

    @command("ROUTe:CLOSe")
    def _close(self, text: str) -> None:
        self._move(self.closed.union(_channels(text)))

    @command("ROUTe:OPEN")
    def _open(self, text: str) -> None:
        self._move(self.closed.difference(_channels(text)))

    @command("ROUTe:CLOSe:EXCLusive")
    def _close_exclusively(self, text: str) -> None:
        slots = {channel // 100 for channel in _channels(text)}
        self._move(frozenset(channel for channel in self.closed if channel // 100 not in slots))
        self._close(text)

    @command("ROUTe:CLOSe?")
    def _are_closed(self, text: str) -> str:
        return ",".join(self.written(channel in self.closed) for channel in _channels(text))

    @command("ROUTe:OPEN?")
    def _are_open(self, text: str) -> str:
        return ",".join(self.written(channel not in self.closed) for channel in _channels(text))


def _channels(text: str) -> list[int]:
    if not text:
        raise RefusedError(MISSING)
    if not (found := _LIST.fullmatch(text.replace(" ", ""))):
        raise RefusedError(Complaint(-102, "Syntax error"))
    channels: list[int] = []
    for span in found[1].split(","):
        first, _, last = span.partition(":")
        channels += range(int(first), int(last or first) + 1)
    for channel in channels:
        if channel // 100 not in SLOTS:
            raise RefusedError(Complaint(111, "Channel list: slot number out of range"))
        if channel % 100 not in CHANNELS:
            raise RefusedError(Complaint(112, "Channel list: channel number out of range"))
    return channels
