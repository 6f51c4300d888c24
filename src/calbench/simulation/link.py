"""One client's connection to a fake: framing, replies on their way, and faults on the wire."""

import re
from collections import deque
from dataclasses import dataclass

from calbench.simulation.fakes.base import Complaint, Fake, Interface
from calbench.simulation.meddling import meddle

_LINE_END = re.compile(rb"[\r\n]")
_ABORT = re.compile(rb"[\x03\x18]")  # Ctrl-C and Ctrl-X clear a serial instrument
LONGEST_LINE = 65_536  # bytes; an instrument's input buffer is finite too
OVERRUN = Complaint(521, "Input buffer overflow")


@dataclass(frozen=True)
class Reply:
    ready: float  # the world's time at which the instrument has it
    data: bytes


class Link:
    def __init__(self, fake: Fake, interface: Interface) -> None:
        self.fake, self.interface, self.world = fake, interface, fake.world
        self.replies: deque[Reply] = deque()
        self.dropped = False
        self._ending = fake.reply_ending(interface)
        self._typed = b""
        self._late: Reply | None = None
        self._unread = 0  # characters that came while the instrument was busy

    def write(self, data: bytes, *, end: bool = False) -> None:
        """Take bytes from the client. `end` is the bus's own end-of-message signal."""
        *aborted, data = _ABORT.split(data)
        if aborted:
            self.clear()
        *lines, self._typed = _LINE_END.split(self._typed + data + (b"\n" if end else b""))
        self._typed = self._typed[:LONGEST_LINE]
        with self.world.lock:
            for line in lines:
                if line.strip() and not self.dropped:
                    world = self.world
                    meddle(world)
                    self._message(line.decode("latin-1"))
                    world.faults.messages += 1
                    meddle(world)

    def clear(self) -> None:
        self._typed, self._late = b"", None
        self.replies.clear()

    def _message(self, line: str) -> None:
        fake, name, faults = self.fake, self.fake.name, self.fake.world.faults
        if self._late is not None:  # just in time to be mistaken for the next answer
            self.replies.append(self._late)
            self._late = None
        if faults.strikes(name, "drop"):
            self.dropped = True
            return
        if faults.strikes(name, "error"):
            fake.queue_error(fake.internal_error)
        if self._overruns(line):
            fake.queue_error(OVERRUN)
        elif (text := fake.receive(line, self.interface)) is not None:
            self._answer(text.encode("latin-1", "replace"))
            faults.reported(name)
        faults.commands[name] += 1

    def _overruns(self, line: str) -> bool:
        """Its DTR line says "wait", but pyserial does not look at that."""
        if self.interface != "serial" or self.fake.serial_buffer is None:
            return False
        busy = self.fake.ready > self.fake.world.time
        self._unread = self._unread * busy + len(line) + 1
        return self._unread > self.fake.serial_buffer

    def _answer(self, data: bytes) -> None:
        name, faults = self.fake.name, self.fake.world.faults
        if faults.strikes(name, "timeout"):
            return
        if faults.strikes(name, "garbage"):
            # The rest stays, so that a careless parser would find a number in it.
            data = data[:3] + b"\xb0" + data[4:]
        if faults.strikes(name, "digit") and (digits := list(re.finditer(rb"[0-9]", data))):
            lost = digits[self._pick(len(digits))]
            data = data[: lost.start()] + data[lost.end() :]
        if faults.strikes(name, "cut"):
            data = data[: self._pick(len(data))]
        reply = Reply(self.fake.ready, data + self._ending)
        if faults.strikes(name, "late"):
            self._late = reply
        else:
            self.replies.append(reply)

    def _pick(self, count: int) -> int:
        world = self.fake.world
        return int(count * world.randomness.uniform(f"fault {world.faults.messages}"))
