"""The current that an ohmmeter sends through what it reads."""

import pandas as pd
from pydantic import Field

from calbench.lab.setup import Setup
from calbench.lab.values import Amperes
from calbench.methods.common.meter_terms import MeterTerms
from calbench.methods.resistance.ohmmeter import OhmmeterParameters


class CurrentParameters(OhmmeterParameters):
    test_current: Amperes | None = Field(
        None, description="The ohmmeter's own current, for self-heating; its datasheet's if empty"
    )


def ohmmeter_current(setup: Setup, p: CurrentParameters, readings: pd.DataFrame) -> float | None:
    """None if neither the procedure nor a datasheet states it."""
    meter = MeterTerms.behind(setup, readings)
    return p.test_current or (meter.range.test_current if meter else None)
