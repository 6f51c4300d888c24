"""How a face steers a run, and what it hears from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from calbench.errors import StoppedError
from calbench.methods import Notice, Plan, Record
from calbench.ports import Clock, Drive, Operator
from calbench.records.runs import RunInfo


class Control:
    """Plain attributes, so that a signal handler or another thread may set them at any moment.

    The run looks at them between exchanges with an instrument, never in the middle of one.
    """

    def __init__(self) -> None:
        self.stop_reason = ""
        self.paused = False  # takes effect between observations, with the sources off

    def stop(self, reason: str = "Stopped by the operator.") -> None:
        self.stop_reason = self.stop_reason or reason

    def stopping(self) -> bool:
        return bool(self.stop_reason)

    def checkpoint(self) -> None:
        if self.stop_reason:
            raise StoppedError(self.stop_reason)


@dataclass(frozen=True)
class Progress:
    done: int  # observations
    total: int
    seconds_left: float  # of bench time


class Listener:
    """Override what is of interest. Called on the run's own thread, so it must not block."""

    def started(self, run: RunInfo, plan: Plan) -> None:
        """The instruments have answered, and the run has its number."""

    def progress(self, progress: Progress) -> None:
        """An observation is finished."""

    def reading(self, observation: str, record: Record) -> None:
        """A reading is on the disk."""

    def output(self, instrument: str, drive: Drive | None) -> None:
        """A source may be on at this drive from now; or, with None, it is confirmed off."""

    def waiting(self, seconds: float) -> None:
        """A settling time begins."""

    def paused(self, paused: bool) -> None:
        """The run has come to rest with its sources off, or goes on."""

    def note(self, text: str) -> None:
        """Something that the operator may like to know."""

    def warning(self, notice: Notice) -> None:
        """Something that the operator should know."""


@dataclass(frozen=True)
class Surroundings:
    """All that a run is handed. Whether any of it is simulated, it cannot tell."""

    manager: Callable[[], Any]  # gives the pyvisa resource manager
    clock: Clock
    operator: Operator
    control: Control = field(default_factory=Control)
    listener: Listener = field(default_factory=Listener)
    exclusive: bool = (
        True  # whether other processes can reach these addresses, and need locking out
    )
    only_looking: bool = False  # as in a check of the bench, which must change no setting
