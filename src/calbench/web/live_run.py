"""One run in progress: its thread, and all that the page shows of it."""

import logging
import secrets
import threading
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from calbench.errors import StoppedError, UnsafeError
from calbench.lab.folder import Lab
from calbench.methods import Method, Notice, Plan, Record
from calbench.ports import UNITS, Clock, Drive, SystemClock
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.results.notation import duration
from calbench.runner import Control, Listener, Progress
from calbench.runner.checks import roles_in_use
from calbench.runner.hazard import hazardous
from calbench.tables import format_quantity
from calbench.web.failures import EXPECTED, explained, for_the_page
from calbench.web.prompts import BrowserOperator
from calbench.workflows.issuing.draft import write_certificate
from calbench.workflows.runs.measuring import Attendance, plan_run

if TYPE_CHECKING:
    from calbench.simulation import Simulation

Job = Callable[[Store, Attendance], RunInfo]
SPEEDS = (1, 3, 10, 30, 100, 300, 1000)  # of a simulation, as factors on real time
WATCHABLE = 45.0  # s of real time that a simulated run takes at most, unless told otherwise
_NOTES = 3


class LiveRun(Listener):
    """The run's thread writes these attributes, each one whole; requests only read them."""

    def __init__(self, lab: Lab, method: Method[Any], job: Job, *, by_person: bool) -> None:
        plan, bench = plan_run(method), method.setup.wired()
        self.id = secrets.token_hex(8)
        self.method = method
        self.control = Control()
        self.operator = BrowserOperator(self.control)
        self.run: RunInfo | None = None
        self.outcome = ""  # "complete", "stopped", "failed" or "unsafe", once it has ended
        self.message = ""
        self.changes = 0  # counts whatever could change a plot
        self.speed: int | None = next(
            (speed for speed in SPEEDS if plan.duration / speed <= WATCHABLE), SPEEDS[-1]
        )
        self._by_person = by_person or bench.simulation is None
        self._simulation: Simulation | None = None
        self._clock: Clock = SystemClock()
        self._measuring = self._resting = self._typed_one = False
        self._progress = Progress(0, plan.observations, plan.duration)
        self._settled_at = 0.0
        self._notes: tuple[str, ...] = ()
        self._latest: dict[str, str] = {}
        self._on: dict[str, Drive] = {}
        self._unconfirmed = frozenset(
            bench.roles[role].instrument
            for role, kind in roles_in_use(method).items()
            if kind == "source"
        )
        self.thread = threading.Thread(target=self._work, args=(lab, job), name="calbench run")

    def stop(self, reason: str = "Stopped by the operator.") -> None:
        self.control.stop(reason)
        self._set_pace()

    def play_at(self, speed: int | None) -> None:
        self.speed = speed
        self._set_pace()

    def to_json(self) -> dict[str, Any]:
        pending, progress = self.operator.pending, self._progress
        settling = self._settled_at - self._clock.now()
        return {
            "id": self.id,
            "run": self.run and self.run.id,
            "simulated": self.run.simulated if self.run else self.method.setup.simulated,
            "phase": self._phase(),
            "ended": bool(self.outcome),
            "message": self.message,
            "source": self._source(),
            "done": progress.done,
            "total": progress.total,
            "left": duration(progress.seconds_left),
            "settling": duration(settling) if settling >= 1 and self._on else "",
            "prompt": pending and pending.to_json(),
            "can_fix": self._typed_one and self._by_person and not self.control.stopping(),
            "latest": list(self._latest.items()),
            "notes": self._notes,
            "changes": self.changes,
        }

    def started(self, run: RunInfo, plan: Plan) -> None:
        self.run = run

    def progress(self, progress: Progress) -> None:
        self._progress = progress
        self.changes += 1

    def reading(self, observation: str, record: Record) -> None:
        value, unit = record.value, UNITS[record.function]
        shown = record.status if value is None else format_quantity(float(f"{value:.9g}"), unit)
        self._latest = self._latest | {record.name: shown}
        self._typed_one |= record.status == "ok" and self.method.setup.wired().by_hand(record.role)

    def output(self, instrument: str, drive: Drive | None) -> None:
        if drive is None:
            self._on = {name: on for name, on in self._on.items() if name != instrument}
        else:
            self._on = self._on | {instrument: drive}
            self._measuring = True
            self._set_pace()
        self._unconfirmed -= {instrument}

    def waiting(self, seconds: float) -> None:
        self._settled_at = self._clock.now() + seconds

    def paused(self, paused: bool) -> None:
        self._resting = paused

    def note(self, text: str) -> None:
        self._notes = tuple(deque((*self._notes, text), _NOTES))

    def warning(self, notice: Notice) -> None:
        if notice.code == "idle-source":  # on the bench, unused, and not confirmed off
            names = self.method.setup.wired().instruments
            self._unconfirmed |= {name for name in names if notice.message.startswith(f"{name} is")}
        self.note(f"Warning: {for_the_page(notice.message)}")

    def _work(self, lab: Lab, job: Job) -> None:
        operator = self.operator if self._by_person else None
        try:
            with Store(lab.store) as store:
                self.run = job(store, Attendance(operator, self.control, self, self._attach))
                self._write_draft(lab, store, self.run)
            outcome = "complete"
        except BaseException as error:
            if not isinstance(error, EXPECTED):
                logging.getLogger(__name__).exception("The run failed.")
            self.message = explained(error)
            outcome = "stopped" if isinstance(error, StoppedError) else "failed"
            if isinstance(error, UnsafeError):
                outcome = "unsafe"
        self.changes += 1
        self.outcome = outcome

    def _write_draft(self, lab: Lab, store: Store, run: RunInfo) -> None:
        try:
            write_certificate(lab, store, run)
        except EXPECTED as error:  # the run is complete all the same
            self.message = f"The result is stored, but not its draft. {explained(error)}"

    def _attach(self, simulation: "Simulation") -> None:
        self._simulation, self._clock = simulation, simulation.clock

    def _set_pace(self) -> None:
        """Simulated hands are not kept waiting while they wire the bench, or make it safe."""
        if self._simulation is not None:
            self._simulation.play_at(self.speed if self._measuring else None)
            if self.control.stopping():  # looked at last, so that a Stop in between wins
                self._simulation.play_at(None)

    def _phase(self) -> str:
        if self.outcome:
            return self.outcome
        if self.control.stopping():
            return "stopping"
        if self.control.paused:
            return "paused" if self._resting else "pausing"
        return "running" if self.run else "connecting"

    def _source(self) -> dict[str, str]:
        """Off is said only when every source has been read back, or confirmed, as off."""
        unconfirmed, on = self._unconfirmed, self._on
        if self.outcome == "unsafe":
            return {"state": "hazard", "title": "SOURCE MAY BE ON", "detail": "Not confirmed off"}
        if on:
            danger = any(hazardous(d, self.method.setup.wired().hazard) for d in on.values())
            return {
                "state": "hazard" if danger else "on",
                "title": "HAZARDOUS VOLTAGE ON" if danger else "SOURCE ON",
                "detail": "; ".join(f"{name}: {_level(drive)}" for name, drive in on.items()),
            }
        if unconfirmed:
            names = ", ".join(sorted(unconfirmed))
            return {"state": "unknown", "title": "Source not confirmed off", "detail": names}
        return {"state": "off", "title": "Source off", "detail": ""}


def _level(drive: Drive) -> str:
    level = format_quantity(float(f"{drive.level:.6g}"), UNITS[drive.function])
    return f"{level} at {format_quantity(drive.frequency, 'Hz')}" if drive.frequency else level
