"""The temperatures of the standard and of the item."""

from dataclasses import dataclass

from calbench.lab.setup import Setup
from calbench.methods.common import equations
from calbench.uncertainty import Uncertain, exact, normal, rectangular


@dataclass(frozen=True)
class Temperatures:
    """In °C, for a whole run or for one observation. The corrections take no other temperature."""

    standard: Uncertain
    item: Uncertain  # it shares the standard's sources as far as one thermometer serves both
    place: float  # K, the limit of how far each of the item's resistors is from that


def warming(
    setup: Setup, name: str, alpha: Uncertain, beta: Uncertain, warmer: Uncertain
) -> Uncertain:
    """The relative change of the resistor `name`, `warmer` kelvins above its reference.

    The error of α times that of the temperature is a source of its own. First
    order misses it, and near the reference it may be all that is left of equal coefficients.
    """
    change = equations.change_by_temperature(exact(alpha.value), beta, warmer)
    change += (alpha - alpha.value) * warmer.value
    if u := alpha.u * warmer.u:
        key = f"{setup.uid}/second-order/{name}"
        change += normal(0.0, u, dof=alpha.dof, label=f"{name} second order", id=key)
    return change


def typed_temperatures(setup: Setup, symbol: str) -> Temperatures | None:
    """One thermometer, beside the standard, whose error is common to all the resistors."""
    procedure = setup.procedure
    conditions, reference = procedure.conditions, procedure.standard.reference_temperature
    if conditions.temperature is None:
        return None
    common = reference + rectangular(
        conditions.temperature - reference,
        conditions.temperature_half_width,
        label="temperature" if procedure.item.follows_temperature else f"{symbol} temperature",
        id=f"{setup.uid}/temperature",
        unit="K",
    )
    return Temperatures(common, common, conditions.difference_limit)
