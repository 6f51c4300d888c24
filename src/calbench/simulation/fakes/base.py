"""What every fake has: a place in the world, a notion of being busy, and an error queue."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, TypeVar

from calbench.simulation.fakes.static import static_parts

if TYPE_CHECKING:
    from calbench.simulation.world import World

Interface = Literal["gpib", "serial", "socket"]  # USB and VXI-11 behave as GPIB does
NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?", re.ASCII)
_ADDRESS_LIKE = {"gpib": "GPIB", "serial": "ASRL", "socket": "SOCKET"}


class Complaint(NamedTuple):
    code: int
    text: str


class RefusedError(Exception):
    """A command that the instrument would not carry out. It goes to the error queue."""

    def __init__(self, complaint: Complaint) -> None:
        super().__init__(complaint.text)
        self.complaint = complaint


F = TypeVar("F", bound=Callable[..., str | None])


def command(*patterns: str) -> Callable[[F], F]:
    """Marks a method as the answer to these headers or keywords."""

    def mark(method: F) -> F:
        vars(method)["patterns"] = patterns
        return method

    return mark


class Fake(ABC):
    device: ClassVar[str]  # its name in sim/instruments.yaml
    turnaround: ClassVar[float] = 0.002  # s that any message takes
    queue_depth: ClassVar[int] = 10
    internal_error: ClassVar[Complaint] = Complaint(-310, "System error")
    queue_overflow: ClassVar[Complaint] = Complaint(-350, "Queue overflow")
    serial_buffer: ClassVar[int | None] = None  # characters, where only DTR holds a sender back
    sends_end = True  # asserts EOI with the last byte

    def __init__(self, world: "World", name: str) -> None:
        self.world, self.name = world, name
        self.sheet = world.setup.datasheets[name]
        self.static = static_parts()[self.device]
        self.errors: deque[Complaint] = deque()
        self.ready = 0.0  # when it will have done what it has been told so far
        self.interface: Interface = "gpib"  # of the message in hand
        self.power_on()

    def power_on(self) -> None:
        self.reset()

    @property
    def holds_the_bus(self) -> bool:
        """Whether nothing else can use GPIB until it has done what it was told."""
        return False

    def power_cycle(self) -> None:
        """Off and on again, so quickly that the link stays."""
        self.errors.clear()
        self.power_on()

    def press_output_key(self) -> None:
        """Switch a source off if it is on, and on if it is off."""
        raise NotImplementedError

    @abstractmethod
    def reset(self) -> None: ...

    @abstractmethod
    def execute(self, line: str) -> str | None: ...

    def receive(self, line: str, interface: Interface = "gpib") -> str | None:
        """Act on one message. Any reply can be read from the time `ready`."""
        self.interface = interface
        self.ready = max(self.ready, self.world.time) + self.turnaround
        try:
            return self.execute(line.strip())
        except RefusedError as refusal:
            self.queue_error(refusal.complaint)
            return None

    def queue_error(self, complaint: Complaint) -> None:
        if len(self.errors) < self.queue_depth:
            self.errors.append(complaint)
        else:
            self.errors[-1] = self.queue_overflow

    def reply_ending(self, interface: Interface) -> bytes:
        """The factory's, unless the bench says that the panel has been set to another."""
        usual = self.static.endings.get(interface, "\n")
        expected, _ = self.sheet.link.terminations(_ADDRESS_LIKE[interface])
        return (usual if expected in usual else expected).encode("latin-1")
