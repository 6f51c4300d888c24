"""A Prologix GPIB adapter, with fakes on its bus. One client's connection to it."""

import re
from collections import deque
from collections.abc import Mapping

from calbench.simulation.fakes.base import Complaint, Fake
from calbench.simulation.fakes.scpi import ScpiFake
from calbench.simulation.link import Link, Reply
from calbench.simulation.world import World

VERSION = b"Prologix GPIB Controller version 6.107 SIMULATED\r\n"
UNKNOWN = b"Unrecognized command\r\n"
UNTERMINATED = Complaint(-420, "Query UNTERMINATED")
_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)
_DATA = re.compile(rb"\x1b(.)|\+", re.DOTALL)  # a + that is not escaped is lost
_ENDINGS = (b"\r\n", b"\r", b"\n", b"")
# Each setting's highest value, and that which the last user happened to leave.
_SETTINGS = {
    "mode": (1, 1),
    "auto": (1, 1),
    "eoi": (1, 1),
    "eos": (3, 0),
    "eot_enable": (1, 0),
    "eot_char": (255, 0),
    "read_tmo_ms": (3000, 500),
    "savecfg": (1, 1),
}


class Adapter:
    """Its settings and its bus outlast a connection, and so do replies that nobody has read."""

    def __init__(self, world: World, fakes: Mapping[tuple[int, ...], Fake]) -> None:
        self.world = world
        self.bus = {address: Link(fake, "gpib") for address, fake in fakes.items()}
        self.settings = {name: value for name, (_, value) in _SETTINGS.items()}
        self.address: tuple[int, ...] = (0,)
        self.ready = 0.0  # when it will have done what it has been told so far
        self.memory_writes = 0  # each wears its EEPROM
        self.client: AdapterLink | None = None

    def connect(self) -> "AdapterLink":
        """It serves one client: the latest."""
        if self.client is not None:
            self.client.dropped = True
        self.client = AdapterLink(self)
        return self.client

    def handle(self, line: bytes) -> bytes:
        self.ready = max(self.ready, self.world.time)
        if line.startswith(b"++"):
            return self._command(*line[2:].decode("latin-1").split() or [""])
        if (link := self.bus.get(self.address)) is not None:
            data = _DATA.sub(lambda found: found[1] or b"", line) + _ENDINGS[self.settings["eos"]]
            link.write(data, end=bool(self.settings["eoi"]))
            if link.dropped:  # GPIB has no connection to lose, only the message
                self.bus[self.address] = Link(link.fake, "gpib")
            if link.fake.holds_the_bus:
                self.ready = max(self.ready, link.fake.ready)
        return self._read() if self.settings["auto"] else b""

    def _command(self, name: str, *words: str) -> bytes:
        if name == "ver":
            return VERSION
        if name == "read":
            return self._read()
        if not words or not all(map(str.isdecimal, words)):
            return UNKNOWN
        numbers = tuple(map(int, words))
        if name == "addr":
            self.address = (numbers[0], *(secondary - 96 for secondary in numbers[1:]))
        elif name in _SETTINGS and numbers[0] <= _SETTINGS[name][0]:
            self.settings[name] = numbers[0]
        else:
            return UNKNOWN
        self.memory_writes += self.settings["savecfg"]
        return b""

    def _read(self) -> bytes:
        """It waits for so long, and then gives up without a word."""
        link, patience = self.bus.get(self.address), self.settings["read_tmo_ms"] / 1000
        if link is not None and link.replies and link.replies[0].ready <= self.ready + patience:
            reply = link.replies.popleft()
            self.ready = max(self.ready, reply.ready)
            marked = link.fake.sends_end and self.settings["eot_enable"]
            return reply.data + (bytes([self.settings["eot_char"]]) if marked else b"")
        if link is not None and not link.replies and isinstance(link.fake, ScpiFake):
            link.fake.queue_error(UNTERMINATED)
        self.ready += patience
        return b""


class AdapterLink:
    def __init__(self, adapter: Adapter) -> None:
        self.world = adapter.world
        self.replies: deque[Reply] = deque()
        self.dropped = False
        self._adapter = adapter
        self._typed = b""

    def write(self, data: bytes) -> None:
        self._typed += data
        with self.world.lock:
            while not self.dropped and (found := _LINE.match(self._typed)):
                self._typed = self._typed[found.end() :]
                if found[1] and (answer := self._adapter.handle(found[1])):
                    self.replies.append(Reply(self._adapter.ready, answer))
