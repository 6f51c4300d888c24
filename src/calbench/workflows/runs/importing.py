"""Makes a run of a table of readings taken elsewhere."""

import time
from collections.abc import Sequence
from typing import Any

from calbench.errors import BadInputError, MeasurementError
from calbench.methods import Method, Notice, Record
from calbench.records import runs
from calbench.records.journal import Journal
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.runner import require_roles
from calbench.tables import Table
from calbench.workflows.runs.evaluating import conclude, evaluate_run
from calbench.workflows.runs.preparing import bind

NO_BENCH = Notice(
    "no-bench",
    "No bench names the instruments, so their loading and type B terms are left out and u is too "
    "small.",
    "Evaluate the table again with its bench.",
)


def import_table(store: Store, method: Method[Any], table: Table) -> RunInfo:
    """Store and evaluate the table. If it gives no result, nothing is stored."""
    if _says_simulated(table):
        method = bind(method.setup.model_copy(update={"simulated": True}))
    notices = [Notice("table", f"{table.name}: {note}") for note in table.notes]
    if method.setup.bench is None:
        notices.append(NO_BENCH)
    else:
        require_roles(method, [role for role, kind in method.roles.items() if kind == "meter"])
    observations = method.read_table(table)
    now = time.time()
    try:
        with store.transaction():
            run = runs.create_run(store, method.setup, time=now, origin=table.name)
            journal = Journal(store, run)
            journal.add_whole((key, records, _flaw(records)) for key, records in observations)
            for notice in notices:
                journal.warn(now, notice)
            conclude(store, run, evaluate_run(store, run, method), time=now)
    except MeasurementError as error:
        raise BadInputError.after(f"{table.name}:", error) from error
    return runs.find_run(store, run.id)


def _flaw(records: Sequence[Record]) -> str:
    return "it holds an overload marker" if any(r.status != "ok" for r in records) else ""


def _says_simulated(table: Table) -> bool:
    """The observations.csv of a simulated run stays simulated when it is read back."""
    return any(
        table.kind(str(place)) == "text" and "SIMULATED" in table.texts(str(place))[0]
        for place, name in enumerate(table.columns, 1)
        if name.lower() in ("simulated", "certificate")
    )
