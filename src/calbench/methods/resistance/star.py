"""The three inner resistances of a star, from its terminals (Warsza and Puchalski, eq. 14)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd
from pydantic import Field

from calbench.errors import MeasurementError
from calbench.methods.base import Evaluation
from calbench.methods.common.independence import independence_of_all
from calbench.methods.resistance.ohmmeter import OhmmeterMethod, OhmmeterParameters, Place
from calbench.methods.resistance.resistances import ThreeOhms, stated_scale, unexpected
from calbench.results.notation import shown
from calbench.uncertainty import Output

NAMES = ("R1", "R2", "R3")
IMPOSSIBLE = 3.0  # standard uncertainties below zero


def star(r_ab: Any, r_bc: Any, r_ac: Any) -> dict[str, Any]:
    """R1 leads from the star point to A, R2 to B and R3 to C."""
    return {
        "R1": (r_ab - r_bc + r_ac) / 2,
        "R2": (r_ab + r_bc - r_ac) / 2,
        "R3": (-r_ab + r_bc + r_ac) / 2,
    }


class Parameters(OhmmeterParameters):
    nominals: ThreeOhms | None = Field(
        None, description="Of R1, R2 and R3; each is the item's nominal value if empty"
    )


class Star(OhmmeterMethod[Parameters]):
    title = "Inner resistances of a star"
    description = (
        "One ohmmeter read the resistance between each pair of the three terminals, with the third "
        "left open. The three inner resistances follow from those, and are correlated."
    )
    Parameters = Parameters
    group = "pair"
    places: ClassVar[dict[str, Place]] = {
        "R_AB": Place("AB", "terminals A and B, with C open"),
        "R_BC": Place("BC", "terminals B and C, with A open"),
        "R_AC": Place("AC", "terminals A and C, with B open"),
    }
    diagram = """\
A o──[ R1 ]──┬──[ R2 ]──o B
             └──[ R3 ]──o C"""

    def evaluate(self, readings: pd.DataFrame) -> Evaluation:
        table = self._observations(readings)
        scale, warnings = stated_scale(self.setup, "ohmmeter")
        arms = star(*self._resistances(readings, table, scale).values())
        for name, arm in arms.items():
            if arm.value < -IMPOSSIBLE * arm.u:
                raise MeasurementError(
                    f"{name} comes out as {shown(arm.value, 'ohm')}. No star has one pair above "
                    "the sum of the other two: check the terminals, and that the third was open."
                )
        outputs = [Output(name, arm, "ohm") for name, arm in arms.items()]
        each = star(*(table[pair] for pair in self.places))
        table, warnings = table.assign(**each), [*warnings, *independence_of_all(each)]
        nominals = dict(zip(NAMES, self.parameters.nominals or (), strict=False))
        return Evaluation(
            outputs,
            table.reset_index(),
            [*warnings, *unexpected(outputs, nominals)],
            {"Observations": str(len(table))},
            scatter=("R_AB", "R_AC"),
        )

    def _expected(self) -> Mapping[str, float]:
        r1, r2, r3 = self.parameters.nominals or [self.setup.nominal("ohm")] * 3
        return {"R_AB": r1 + r2, "R_BC": r2 + r3, "R_AC": r1 + r3}
