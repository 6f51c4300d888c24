"""Runs: their numbers, their state, and the frozen setup of each."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal

from calbench.errors import BadInputError, StoreError
from calbench.lab.files import validate
from calbench.lab.setup import Setup
from calbench.locks import LockedError, held
from calbench.records.store import Store
from calbench.results import RULES_REVISION
from calbench.version import __version__

Status = Literal["running", "interrupted", "failed", "complete"]
DIED = "The process ended without warning. A source may still be on."  # as a run's message
_NEXT_TURN = "(SELECT coalesce(max(turn), 0) + 1 FROM runs)"
_COLUMNS = (
    "key, id, uid, simulated, status, message, method, procedure, item, customer, operator, "
    "started, finished, seed, resumed, origin, sources_off"
)


@dataclass(frozen=True)
class RunInfo:
    key: int
    id: str
    uid: str
    simulated: bool
    status: Status
    message: str  # why it stopped
    method: str
    procedure: str
    item: str
    customer: str
    operator: str
    started: float
    finished: float | None
    seed: int | None  # of the simulated bench in this process, if there was one
    resumed: int  # how many times
    origin: str  # the table that its readings came from, if they were taken elsewhere
    sources_off: bool  # every source was confirmed off when it ended

    def to_json(self) -> dict[str, Any]:
        shown = ("status", "simulated", "method", "procedure", "item", "customer", "operator")
        return {
            "run": self.id,
            **{name: getattr(self, name) for name in shown},
            "started": timestamp(self.started),
            "finished": None if self.finished is None else timestamp(self.finished),
            "seed": self.seed,
            "message": self.message,
            "sources_off": self.sources_off,
        }


def timestamp(time: float, timespec: str = "seconds") -> str:
    """Local time in ISO 8601, with its offset."""
    return datetime.fromtimestamp(time).astimezone().isoformat(timespec=timespec)


@contextmanager
def claimed(store: Store, uid: str, patience: float = 1.0) -> Iterator[None]:
    """Held while a run is being made. The system frees it if the process dies."""
    folder = store.path and store.path.parent / "locks"
    try:
        with held(folder / f"{uid}.lock", patience) if folder else nullcontext():
            yield
    except LockedError as error:
        if error.path.stem != uid:
            raise
        raise BadInputError("That run is still running. Stop it there first.") from error


def create_run(
    store: Store,
    setup: Setup,
    *,
    time: float,
    identities: Mapping[str, str] | None = None,
    seed: int | None = None,
    origin: str = "",
) -> RunInfo:
    procedure = setup.procedure
    with store.transaction() as db:
        [(number,)] = db.execute(
            "SELECT coalesce(max(number), 0) + 1 FROM runs WHERE simulated = ?", (setup.simulated,)
        )
        row = {
            "id": f"{'SIM' if setup.simulated else 'R'}-{number:04d}",
            "uid": setup.uid,
            "simulated": setup.simulated,
            "number": number,
            "status": "running",
            "method": procedure.method,
            "procedure": setup.procedure_name,
            "item": procedure.item.id,
            "customer": procedure.job.customer,
            "operator": procedure.job.operator,
            "started": time,
            "seed": seed,
            "origin": origin,
        }
        names, values = ", ".join(row), ", ".join(f":{name}" for name in row)
        key = db.execute(
            f"INSERT INTO runs (turn, {names}) VALUES ({_NEXT_TURN}, {values})",
            row,
        ).lastrowid
        frozen = setup.model_dump_json(exclude_none=True, by_alias=True)
        db.execute(
            "INSERT INTO setups VALUES (?, ?, ?, ?, ?)",
            (key, frozen, json.dumps(dict(identities or {})), __version__, RULES_REVISION),
        )
        return _info(db.execute(f"SELECT {_COLUMNS} FROM runs WHERE key = ?", (key,)).fetchone())


def find_run(store: Store, run_id: str) -> RunInfo:
    rows = store.rows(f"SELECT {_COLUMNS} FROM runs WHERE id = ?", (run_id.strip().upper(),))
    if not rows:
        finding = f'There is no run "{run_id}" in {store.path}.'
        raise BadInputError(finding, advice="Look in the list of runs.", code="no-such-run")
    return _as_it_stands(store, _info(rows[0]))


def is_started(store: Store, uid: str) -> bool:
    return bool(store.rows("SELECT 1 FROM runs WHERE uid = ?", (uid,)))


def list_runs(store: Store) -> list[RunInfo]:
    """Oldest first."""
    rows = store.rows(f"SELECT {_COLUMNS} FROM runs ORDER BY key")
    return [_as_it_stands(store, _info(row)) for row in rows]


def last_at_a_real_bench(store: Store) -> RunInfo | None:
    """The run that was begun or resumed last, of those that had instruments to switch on."""
    rows = store.rows(
        f"SELECT {_COLUMNS} FROM runs WHERE seed IS NULL AND origin = '' ORDER BY turn DESC LIMIT 1"
    )
    return _as_it_stands(store, _info(rows[0])) if rows else None


def set_status(
    store: Store, run: RunInfo, status: Status, time: float, message: str = "", *, sources_off: bool
) -> None:
    with store.transaction() as db:
        db.execute(
            "UPDATE runs SET status = ?, finished = ?, message = ?, sources_off = ? WHERE key = ?",
            (status, time, message, sources_off, run.key),
        )


def reopen(store: Store, run: RunInfo) -> None:
    with store.transaction() as db:
        changed = db.execute(
            "UPDATE runs SET status = 'running', finished = NULL, message = '', sources_off = 0, "
            f"resumed = resumed + 1, turn = {_NEXT_TURN} WHERE key = ? AND status != 'complete'",
            (run.key,),
        ).rowcount
    if not changed:
        raise already_complete(run)


def already_complete(run: RunInfo) -> BadInputError:
    finding = f"{run.id} is already complete."
    return BadInputError(finding, advice="See its result.", code="already-complete", run=run.id)


def load_setup(store: Store, run: RunInfo) -> Setup:
    [(text,)] = store.rows("SELECT setup FROM setups WHERE run = ?", (run.key,))
    try:
        return validate(Setup, json.loads(text), f"The frozen setup of {run.id}")
    except ValueError as error:
        raise StoreError(f"{run.id} is damaged. {error}") from error


def rules_of_setup(store: Store, run: RunInfo) -> int:
    [(rules,)] = store.rows("SELECT rules FROM setups WHERE run = ?", (run.key,))
    return int(rules)


def load_identities(store: Store, run: RunInfo) -> dict[str, str]:
    """What each instrument answered when the run began."""
    [(text,)] = store.rows("SELECT identities FROM setups WHERE run = ?", (run.key,))
    return dict(json.loads(text))


def _info(row: tuple[Any, ...]) -> RunInfo:
    run = RunInfo(*row)
    return replace(run, simulated=bool(run.simulated), sources_off=bool(run.sources_off))


def _as_it_stands(store: Store, run: RunInfo) -> RunInfo:
    """A run whose process has died could not say so: its free lock does."""
    if run.status != "running" or store.path is None:
        return run
    try:
        with claimed(store, run.uid, patience=0):
            [row] = store.rows(f"SELECT {_COLUMNS} FROM runs WHERE key = ?", (run.key,))
    except BadInputError:
        return run
    if (run := _info(row)).status != "running":
        return run
    return replace(run, status="interrupted", message=DIED)
