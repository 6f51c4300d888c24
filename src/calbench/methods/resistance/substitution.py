"""Substitution: the standard and the item in turn on one ohmmeter, whose gain then cancels."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import pandas as pd

from calbench.methods.base import Evaluation
from calbench.methods.common import repeats
from calbench.methods.common.standards import nominal_resistance, standard_resistance
from calbench.methods.resistance.direct.evaluation import unlike_sizes
from calbench.methods.resistance.ohmmeter import OhmmeterMethod, OhmmeterParameters, Place
from calbench.methods.resistance.resistances import item_nominal, lead, unexpected
from calbench.uncertainty import Output


class Substitution(OhmmeterMethod[OhmmeterParameters]):
    title = "Resistance by substitution"
    description = (
        "The standard and the item were read in turn on one range of one ohmmeter. The item's "
        "resistance follows from the ratio of the readings."
    )
    Parameters = OhmmeterParameters
    group = "resistor"
    places: ClassVar[dict[str, Place]] = {
        "R_N": Place("standard", "the standard"),
        "R_X": Place("item", "the item"),
    }
    diagram = """\
             ┌── [ R_N standard ]
ohmmeter ────o   one at a time
             └── [ R_X item ]"""

    def evaluate(self, readings: pd.DataFrame) -> Evaluation:
        setup, table = self.setup, self._observations(readings)
        r_n, warnings = standard_resistance(setup)
        read = self._resistances(readings, table)
        r_x = r_n * read["R_X"] / read["R_N"]
        outputs = [Output("R_X", r_x, "ohm")]
        leads = lead(setup, self.parameters.lead_resistance, "leads").value
        table["result"] = r_n.value * (table["R_X"] - leads) / (table["R_N"] - leads)
        warnings += [
            *unlike_sizes(r_n.value, r_x.value),
            *unexpected([Output("R_N as read", read["R_N"])], {"R_N as read": r_n.value}),
            *unexpected(outputs, item_nominal(setup)),
            *repeats.independence("R_X", table["result"]),
        ]
        conditions = {"Observations": str(len(table))}
        return Evaluation(
            outputs, table.reset_index(), warnings, conditions, scatter=("R_N", "R_X")
        )

    def _order(self, index: int) -> Sequence[str]:
        """Both are read about the same moment, so that a drifting ohmmeter cancels."""
        return "R_N", "R_X", "R_X", "R_N"

    def _expected(self) -> Mapping[str, float]:
        return {"R_N": nominal_resistance(self.setup), "R_X": self.setup.nominal("ohm")}
