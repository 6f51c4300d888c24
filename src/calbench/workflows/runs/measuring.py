"""Starts and resumes runs. The one place where a simulated bench meets the runner."""

import datetime
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING, Any

from calbench.drivers import resource_manager
from calbench.errors import BadInputError, InstrumentError, StoppedError, StoreError
from calbench.lab.setup import Setup
from calbench.methods import Method, Plan
from calbench.methods.common.equipment_notices import overdue
from calbench.ports import Operator, SystemClock
from calbench.records import runs
from calbench.records.journal import Journal
from calbench.records.runs import RunInfo, Status
from calbench.records.store import Store
from calbench.runner import Control, Listener, Station, Surroundings, checked_plan, execute
from calbench.runner.checks import instruments_in_use
from calbench.runner.hazard import highest_voltage
from calbench.workflows.runs.evaluating import Truth, conclude
from calbench.workflows.runs.guarding import Guardian, wait_for_guardian
from calbench.workflows.runs.preparing import bind

if TYPE_CHECKING:
    from calbench.simulation import Simulation

DEFAULT_SEED = 1
FAKE_SERIAL = "SIMULATED"  # in the identity of every fake instrument


@dataclass(frozen=True)
class Attendance:
    """Who is at the bench. A simulated bench with no `operator` is worked by simulated hands."""

    operator: Operator | None = None
    control: Control = field(default_factory=Control)
    listener: Listener = field(default_factory=Listener)
    on_simulation: Callable[["Simulation"], None] = lambda simulation: None


def plan_run(method: Method[Any]) -> Plan:
    setup = method.setup
    if setup.wired().simulation is not None and not setup.simulated:
        raise BadInputError(
            f"{setup.bench_name} is a simulated bench, and its addresses are made up. "
            "Use --sim, or write a bench of your own: calbench init"
        )
    if setup.procedure.job.date is not None:
        raise BadInputError(
            f"{setup.procedure_name}, job.date: this is for readings taken elsewhere. Take it out."
        )
    return checked_plan(method)


def plan_document(method: Method[Any]) -> dict[str, Any]:
    """What `run --dry-run --json` prints."""
    plan = plan_run(method)
    return {
        "method": method.setup.procedure.method,
        "simulated": method.setup.simulated,
        "steps": list(plan.steps),
        "observations": plan.observations,
        "duration": plan.duration,
        "hazard": highest_voltage(plan, method.setup.wired().hazard),
        "wiring": plan.wiring,
        "diagram": plan.diagram,
        "warnings": [{"code": notice.code, "message": notice.message} for notice in plan.warnings],
    }


def start_run(
    store: Store,
    method: Method[Any],
    attendance: Attendance | None = None,
    *,
    seed: int | None = None,
) -> RunInfo:
    """Measure, evaluate and store. On failure the error's notes say how to go on."""
    plan, setup = plan_run(method), method.setup
    if setup.wired().simulation is not None:
        from calbench.simulation.assembly import as_simulated

        seed = DEFAULT_SEED if seed is None else seed
        method.setup = setup = as_simulated(setup)
    elif seed is not None:
        raise BadInputError("--seed is for a simulated bench. Leave it out, or use --sim.")
    with (
        runs.claimed(store, setup.uid),
        _surroundings(setup, attendance or Attendance(), seed) as (surroundings, truth),
        _station(method, surroundings) as station,
    ):
        if not setup.simulated and any(FAKE_SERIAL in text for text in station.identities.values()):
            method = bind(setup.model_copy(update={"simulated": True}))
        now = surroundings.clock.now()
        run = runs.create_run(
            store, method.setup, time=now, identities=station.identities, seed=seed
        )
        _carry_out(method, plan, station, Journal(store, run), truth)
    return runs.find_run(store, run.id)


def resume_run(store: Store, run_id: str, attendance: Attendance | None = None) -> RunInfo:
    """Make the bench safe, repeat the unfinished observation, and go on."""
    run, attendance = runs.find_run(store, run_id), attendance or Attendance()
    if run.status == "complete":
        raise BadInputError(f"{run.id} is already complete. See: calbench show {run.id}")
    method = bind(runs.load_setup(store, run))
    setup, plan = method.setup, plan_run(method)
    # The setup keeps its first day, but a certificate must be in date on the last day too.
    lapsed = overdue(setup.model_copy(update={"date": datetime.date.today()}))
    plan = replace(plan, warnings=list(dict.fromkeys([*plan.warnings, *lapsed])))
    with runs.claimed(store, run.uid):
        wait_for_guardian(store, run, attendance.control, attendance.listener)
        journal = Journal(store, run)
        past = _Past(run.started, journal.last_time() - run.started, run.resumed + 1)
        with (
            _surroundings(setup, attendance, run.seed, past) as (given, truth),
            _station(method, given) as station,
        ):
            for name, then in runs.load_identities(store, run).items():
                if (now := station.identities.get(name)) != then:
                    raise InstrumentError(
                        f'{name} is now "{now}", but {run.id} began with "{then}". '
                        "Put that instrument back, or start a new run."
                    )
            runs.reopen(store, run)
            for notice in lapsed:  # the evaluation knows only the first day
                journal.warn(given.clock.now(), notice.code, notice.message)
            _carry_out(method, plan, station, journal, truth)
    return runs.find_run(store, run.id)


@dataclass(frozen=True)
class _Past:
    start: float | None = None
    elapsed: float = 0.0
    segment: int = 0


@contextmanager
def _surroundings(
    setup: Setup, attendance: Attendance, seed: int | None, past: _Past | None = None
) -> Iterator[tuple[Surroundings, Truth | None]]:
    control, listener = attendance.control, attendance.listener
    if seed is None:
        if attendance.operator is None:
            raise BadInputError("A real bench needs an operator.")
        manager = cache(lambda: resource_manager(setup.wired().visa))
        yield Surroundings(manager, SystemClock(), attendance.operator, control, listener), None
        return
    from calbench.simulation import simulate

    bench = simulate(setup, seed=seed, person=attendance.operator, **vars(past or _Past()))
    try:
        attendance.on_simulation(bench)
        given = Surroundings(
            lambda: bench.manager, bench.clock, bench.operator, control, listener, exclusive=False
        )
        yield given, bench.truth
    finally:
        bench.close()


def _station(method: Method[Any], surroundings: Surroundings) -> Station:
    bench, sheets = method.setup.wired(), method.setup.datasheets
    return Station(bench, sheets, instruments_in_use(method), surroundings)


def _carry_out(
    method: Method[Any], plan: Plan, station: Station, journal: Journal, truth: Truth | None
) -> None:
    store, run = journal.store, journal.run
    try:
        with ExitStack() as exits:
            if run.seed is None:
                guardian = Guardian(store, run, method.setup, station.identities)
                station.require_guardian = exits.enter_context(guardian).require
            execute(method, plan, station, journal)
        conclude(store, run, method, time=station.surroundings.clock.now(), truth=truth)
    except BaseException as error:
        stopped = isinstance(error, StoppedError | StoreError | KeyboardInterrupt)
        status: Status = "interrupted" if stopped else "failed"
        with suppress(StoreError):  # then the run's free lock shows it as interrupted
            runs.set_status(store, run, status, max(time.time(), run.started), str(error))
        error.add_note(f"The readings so far are stored. Continue with: calbench resume {run.id}")
        raise
