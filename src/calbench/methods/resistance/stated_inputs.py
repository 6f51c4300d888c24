"""What a setup states of its leads, its nominal values, its current and its wiring."""

from typing import Annotated

import pandas as pd
from pydantic import AfterValidator, Field

from calbench.lab.setup import Setup
from calbench.lab.values import Ohms, OneOrMany, UncertainValue
from calbench.methods.common.standards import as_source
from calbench.uncertainty import Uncertain, exact


def _in_ohms(written: UncertainValue) -> UncertainValue:
    if written.stated("ohm").value < 0:
        raise ValueError("a resistance cannot be negative.")
    return written


Resistance = Annotated[UncertainValue, AfterValidator(_in_ohms)]
ThreeOhms = Annotated[tuple[Ohms, ...], Field(min_length=3, max_length=3), OneOrMany]


def lead(setup: Setup, written: UncertainValue | None, label: str) -> Uncertain:
    """The resistance of one connection. Each label is a source of its own."""
    if written is None:
        return exact(0.0)
    return as_source(written.stated("ohm"), label=label, id=f"{setup.uid}/{label}")


def stated_current(setup: Setup, readings: pd.DataFrame, current: float) -> float | None:
    """The parameter `current` of a null method. A table was not taken at its mere default."""
    return current if "stage" in readings or "current" in setup.procedure.given else None


def how_changed(setup: Setup, group: str, what: str) -> str:
    """A sentence of the wiring instructions, on a group of connections that the run changes."""
    if not (routes := setup.wired().wiring.get(group)):
        return f"You will be told when to change {what}."
    listed = (f"{name} closes {', '.join(map(str, route))}" for name, route in routes.items())
    return f"The switch changes {what}: {'; '.join(listed)}."


def item_nominal(setup: Setup) -> dict[str, float]:
    """The nominal value of R_X, if the procedure gives one."""
    return {} if setup.procedure.item.nominal is None else {"R_X": setup.nominal("ohm")}
