"""The three inner resistances of a star, from its terminals."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd
from pydantic import Field

from calbench.errors import MeasurementError
from calbench.methods.base import Evaluation
from calbench.methods.common.independence import independence_of_all
from calbench.methods.resistance import equations
from calbench.methods.resistance.corrections import Corrections
from calbench.methods.resistance.notices import far_from_nominal
from calbench.methods.resistance.ohmmeter import OhmmeterMethod, Place
from calbench.methods.resistance.ohmmeter_current import CurrentParameters, ohmmeter_current
from calbench.methods.resistance.stated_inputs import ThreeOhms
from calbench.results.notation import shown
from calbench.uncertainty import Output

IMPOSSIBLE = 3.0  # standard uncertainties below zero


class Parameters(CurrentParameters):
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

    def _evaluate(self, readings: pd.DataFrame) -> Evaluation:
        table = self._observations(readings)
        corrections = Corrections(self.setup, "ohmmeter")
        pairs, notices = self._resistances(readings, table, corrections.scale())
        warmth = corrections.warmth()
        pairs = {name: pair * warmth for name, pair in pairs.items()}
        # The star point is out of reach, so what leaks does so between the terminals.
        arms = equations.star(*(corrections.without_leakage(*pair) for pair in pairs.items()))
        for name, arm in arms.items():
            if arm.value < -IMPOSSIBLE * arm.u:
                raise MeasurementError(
                    f"{name} comes out as {shown(arm.value, 'ohm')}. No star has one pair above "
                    "the sum of the other two: check the terminals, and that the third was open."
                )
        current = ohmmeter_current(self.setup, self.parameters, readings)
        arms = {name: corrections.item(name, arm, current) for name, arm in arms.items()}
        each = equations.star(*self._referred(table).values())
        nominals = dict(zip(arms, self.parameters.nominals or (), strict=False))
        evaluation = Evaluation(
            [Output(name, arm, "ohm") for name, arm in arms.items()],
            table.assign(**each).reset_index(),
            [*notices, *independence_of_all(each), *far_from_nominal(arms, nominals)],
            {"Observations": str(len(table))},
            scatter=("R_AB", "R_AC"),
        )
        return corrections.stated(evaluation, interrupted=True)

    def _expected(self) -> Mapping[str, float]:
        r1, r2, r3 = self.parameters.nominals or [self.setup.nominal("ohm")] * 3
        return {"R_AB": r1 + r2, "R_BC": r2 + r3, "R_AC": r1 + r3}
