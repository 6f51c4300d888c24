"""A logger that contradicts a typed temperature takes its place in the budget."""

import time
from collections.abc import Mapping
from typing import Any

from calbench.errors import Remark
from calbench.records import conditions, runs
from calbench.records.conditions import Entered
from calbench.records.integrity import require_intact
from calbench.records.results import finished_result
from calbench.records.runs import RunInfo
from calbench.records.store import Store
from calbench.results.notation import amount
from calbench.workflows.issuing.details import as_entered, with_details
from calbench.workflows.runs.evaluating import evaluate_run, revise


def follow_logger(store: Store, run: RunInfo, details: Mapping[str, Any] | None) -> Remark | None:
    """Store a new revision of the result, if it rests on a temperature that the logger denies."""
    setup, earlier = runs.load_setup(store, run), finished_result(store, run).result
    logged = with_details(setup, run, as_entered(store, run, details)).logged
    read = next((each for each in logged if each.name == "Temperature"), None)
    of_a_resistor = setup.procedure.corrects_temperature or "holds_at" in earlier.results[0].details
    if read is None or not of_a_resistor or "ambient" in earlier.extra:
        return None
    entered = Entered(temperature=read.value, spread=read.half_width, logger=read.instrument)
    before = [each for each in conditions.load_entered(store, run) if each.logger]
    typed = setup.procedure.conditions
    if before[-1:] == [entered]:
        return None
    if typed.temperature is not None and not before:
        reach = abs(read.value - typed.temperature) + read.half_width
        if reach <= typed.temperature_half_width:
            return None
    with store.transaction():
        require_intact(store, run)
        conditions.enter(store, run, entered, time.time())
        revise(store, run, earlier, today := evaluate_run(store, run))
    was, now = earlier.results[0], today.result.results[0]
    return Remark(
        f"The logger read {read.value:.2f} °C, within ±{read.half_width:.2g} K, so {run.id} is "
        f"evaluated again with that. {now.label} moves by {amount(now.value - was.value, now.unit)}"
        f", and its U goes from {amount(was.U, was.unit)} to {amount(now.U, now.unit)}."
    )
