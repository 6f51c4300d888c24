"""What a setup states of its leads, its nominal values, its reference and its wiring."""

from typing import Annotated

from pydantic import AfterValidator, Field

from calbench.lab.setup import Setup
from calbench.lab.values import Ohms, OneOrMany, UncertainValue
from calbench.methods.common.standards import as_source, nominal_resistance, standard_resistance
from calbench.results import Notice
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


def stated_scale(setup: Setup, symbol: str) -> tuple[Uncertain | None, list[Notice]]:
    """Where [standard] is an instrument: true over indicated resistance, the same at every value.

    None if [standard] states no value, so that the instrument's datasheet applies.
    """
    if setup.procedure.standard.certified is None:
        return None, []
    resistance, warnings = standard_resistance(setup, symbol)
    return resistance / nominal_resistance(setup), warnings


def how_changed(setup: Setup, group: str, what: str) -> str:
    """A sentence of the wiring instructions, on a group of connections that the run changes."""
    if not (routes := setup.wired().wiring.get(group)):
        return f"You will be told when to change {what}."
    listed = (f"{name} closes {', '.join(map(str, route))}" for name, route in routes.items())
    return f"The switch changes {what}: {'; '.join(listed)}."


def item_nominal(setup: Setup) -> dict[str, float]:
    """The nominal value of R_X, if the procedure gives one."""
    return {} if setup.procedure.item.nominal is None else {"R_X": setup.nominal("ohm")}
