"""A stored run's method again, with what today's rules add to an earlier release's setup."""

from contextlib import suppress
from typing import Any

from calbench.errors import BadInputError
from calbench.lab.datasheet import Datasheet, load_datasheet
from calbench.lab.folder import Lab, shipped_root
from calbench.methods import Method
from calbench.records.runs import RunInfo, load_setup, rules_of_setup
from calbench.records.store import Store
from calbench.results.model import FIRST_RULES
from calbench.workflows.runs.preparing import bind


def stored_method(store: Store, run: RunInfo) -> Method[Any]:
    setup = load_setup(store, run)
    if setup.bench and rules_of_setup(store, run) == FIRST_RULES:
        entries = setup.bench.instruments
        sheets = {n: _completed(sheet, entries[n].model) for n, sheet in setup.datasheets.items()}
        setup = setup.model_copy(update={"datasheets": sheets})
    return bind(setup)


def _completed(sheet: Datasheet, model: str) -> Datasheet:
    """Release 0.1.0 knew no transfer accuracy of AC, without which U is several times too small."""
    if sheet.kind == "meter" and (ac := sheet.functions.get("ac_voltage")):
        with suppress(BadInputError):  # a model or a range that calbench does not ship
            shipped = load_datasheet(Lab(shipped_root()), model)
            ranges = []
            for own in ac.ranges:
                stability = own.stability or shipped.range_for("ac_voltage", own.range).stability
                ranges.append(own.model_copy(update={"stability": stability}))
            functions = {"ac_voltage": ac.model_copy(update={"ranges": tuple(ranges)})}
            return sheet.model_copy(update={"functions": {**sheet.functions, **functions}})
    return sheet
