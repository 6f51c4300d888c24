"""Substitution: the standard and the item in turn on one ohmmeter, whose gain then cancels."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import pandas as pd

from calbench.methods.base import Evaluation
from calbench.methods.common.independence import independence_of_all
from calbench.methods.common.meter_terms import MeterTerms
from calbench.methods.common.standards import nominal_resistance
from calbench.methods.resistance import equations
from calbench.methods.resistance.corrections import Corrections
from calbench.methods.resistance.notices import far_from_nominal, unlike_sizes
from calbench.methods.resistance.ohmmeter import OhmmeterMethod, Place
from calbench.methods.resistance.ohmmeter_current import CurrentParameters, ohmmeter_current
from calbench.methods.resistance.stated_inputs import item_nominal, lead
from calbench.uncertainty import Output


class Substitution(OhmmeterMethod[CurrentParameters]):
    title = "Resistance by substitution"
    description = (
        "The standard and the item were read in turn on one range of one ohmmeter. The item's "
        "resistance follows from the ratio of the readings."
    )
    Parameters = CurrentParameters
    group = "resistor"
    places: ClassVar[dict[str, Place]] = {
        "R_N": Place("standard", "the standard", "standard"),
        "R_X": Place("item", "the item"),
    }
    diagram = """\
             ┌── [ R_N standard ]
ohmmeter ────o   one at a time
             └── [ R_X item ]"""

    def _evaluate(self, readings: pd.DataFrame) -> Evaluation:
        setup, table = self.setup, self._observations(readings)
        corrections, current = (
            Corrections(setup),
            ohmmeter_current(setup, self.parameters, readings),
        )
        r_n = corrections.standard(current)
        read, notices = self._resistances(readings, table)
        seen = equations.substitution(r_n, read["R_N"], read["R_X"])
        r_x = corrections.item("R_X", corrections.without_leakage("R_X", seen), current)
        leads = lead(setup, self.parameters.lead_resistance, "leads").value
        each_n, each_x = (column - leads for column in self._referred(table).values())
        table["result"] = equations.substitution(r_n.value, each_n, each_x)
        table["result"] *= r_x.value / equations.substitution(
            r_n.value, each_n.mean(), each_x.mean()
        )
        warnings = [
            *notices,
            *unlike_sizes(r_n.value, r_x.value),
            *far_from_nominal({"R_N as read": read["R_N"]}, {"R_N as read": r_n.value}),
            *far_from_nominal({"R_X": r_x}, item_nominal(setup)),
            *independence_of_all({"R_X": table["result"]}),
        ]
        outputs, conditions = [Output("R_X", r_x, "ohm")], {"Observations": str(len(table))}
        return corrections.stated(
            Evaluation(outputs, table.reset_index(), warnings, conditions, scatter=("R_N", "R_X")),
            interrupted=True,
        )

    def _as_used(self, meter: MeterTerms, levels: Sequence[float]) -> MeterTerms:
        return meter.for_a_ratio(*levels)

    def _order(self, index: int) -> Sequence[str]:
        """Both are read about the same moment, so that a drifting ohmmeter cancels."""
        return "R_N", "R_X", "R_X", "R_N"

    def _expected(self) -> Mapping[str, float]:
        return {"R_N": nominal_resistance(self.setup), "R_X": self.setup.nominal("ohm")}
