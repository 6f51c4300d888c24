"""What the server remembers between requests: plans on show, the one live run, and any alarm."""

import secrets
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from calbench.errors import BadInputError, CalbenchError, UnsafeError
from calbench.lab.folder import Lab
from calbench.methods import Method
from calbench.records.runs import DIED, RunInfo, last_at_a_real_bench
from calbench.records.store import Store
from calbench.web.live_run import Job, LiveRun
from calbench.web.live_view import LiveView
from calbench.workflows.runs.checking import Answer

PLAN_LIFE = 3600.0  # s; after that, its date and its instrument check are stale
_LEFT_UNSAFE = (DIED, str(UnsafeError(())))  # how the stored message of such a run begins


@dataclass(frozen=True)
class Prepared:
    """A run as its plan was shown. This is what starts, even if its files change meanwhile."""

    procedure: str
    entries: Mapping[str, str]  # the form, to go back to
    method: Method[Any]
    answers: Sequence[Answer]
    made: float = field(default_factory=time.time)


class ScreenState:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.token = secrets.token_urlsafe(32)
        self.instance = secrets.token_hex(8)  # tells an open page that the server was restarted
        self.live: LiveRun | None = None
        self.view: LiveView | None = None
        self.operator = ""  # the name last entered, to offer again
        self._plans: dict[str, Prepared] = {}
        self._lock = threading.RLock()
        self._closed = False
        self._unsafe: RunInfo | None = None  # from the records
        self._answered_for: RunInfo | None = None
        self._look_back()

    @property
    def active(self) -> LiveRun | None:
        live = self.live
        return live if live and not live.outcome else None

    @property
    def alarm(self) -> str:
        """Why a source may be on with no run to watch it. It stays until someone answers for it."""
        live = self.live
        if live and live.outcome == "unsafe":
            return live.message
        return f"{run.id}: {run.message}" if (run := self._unsafe) else ""

    def acknowledge(self) -> None:
        with self._lock:
            if (live := self.live) and live.outcome == "unsafe":
                self._look_back()  # the records hold this same alarm
                self.live = self.view = None
                self._plans = {}
            self._answered_for, self._unsafe = self._unsafe or self._answered_for, None

    def keep(self, prepared: Prepared) -> str:
        with self._lock:
            self._look_back()
            key = secrets.token_hex(8)
            self._plans = dict([*self._plans.items(), (key, prepared)][-20:])
            return key

    def plan(self, key: str) -> Prepared:
        prepared = self._plans.get(key)
        live = self.live
        spent = prepared and live and live.outcome and live.method is prepared.method
        if prepared is None or spent or time.time() - prepared.made > PLAN_LIFE:
            raise BadInputError("This plan has been started, or is too old. Make a new one.")
        return prepared

    def require_idle(self) -> None:
        if self._closed:
            raise BadInputError("The bench screen is shutting down.")
        if self.active:
            raise BadInputError("A run is in progress. Wait for it, or stop it.")

    def launch(self, method: Method[Any], job: Job, *, by_person: bool) -> None:
        """Start the job on its own thread. Asking twice, as by a double click, starts it once."""
        with self._lock:
            if self.active and self.active.method.setup.uid == method.setup.uid:
                return
            self.require_idle()
            self._look_back()
            if self.alarm:
                raise BadInputError("A source may still be on. Deal with the alarm above first.")
            live = LiveRun(self.lab, method, job, by_person=by_person)
            # Any other plan's instrument check is stale from now on.
            self._plans = {k: p for k, p in self._plans.items() if p.method is method}
            self.live, self.view = live, LiveView(self.lab, live)
            live.thread.start()

    def close(self, reason: str) -> None:
        """Start nothing more, and have the run make the bench safe."""
        with self._lock:
            self._closed = True
            if live := self.active:
                live.stop(reason)

    def _look_back(self) -> None:
        """An alarm outlives the server, and a run at a command line raises one too."""
        if not self.lab.store.exists():
            return
        try:
            with Store(self.lab.store) as store:
                last = last_at_a_real_bench(store)
        except CalbenchError:
            return  # every page that needs the records says what is wrong with them
        if last and last != self._answered_for and last.message.startswith(_LEFT_UNSAFE):
            self._unsafe = last
