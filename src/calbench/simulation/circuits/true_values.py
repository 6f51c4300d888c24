"""True values drawn from what a procedure's parameters state."""

from typing import Annotated

from pydantic import Field

from calbench.lab.files import validate
from calbench.lab.values import Ohms, UncertainValue
from calbench.simulation.circuits.resistors import true_standard
from calbench.simulation.settings import Effect
from calbench.simulation.world import World
from calbench.tables import parse_quantity

ThreeOhms = Annotated[tuple[Ohms, ...], Field(min_length=3, max_length=3)]


def true_parameter(world: World, key: str, effect: Effect, place: str = "") -> float | None:
    """A resistance that the procedure states; each `place` has its own. None if it states none."""
    setup = world.setup
    if (written := setup.procedure.parameters.get(key)) is None:
        return None
    stated = validate(UncertainValue, written, setup.procedure_name, under=key).stated("ohm")
    drawn = world.randomness.true_value(f"{key} {place}", stated)
    return drawn if world.settings.has(effect) else stated.value


def true_lead(world: World, fixed: float | None, place: str, unstated: float = 0.0) -> float:
    drawn = true_parameter(world, "lead_resistance", "leads", place)
    return world.settings.pick("leads", fixed, unstated if drawn is None else drawn)


def true_three(world: World, tolerance: float, fixed: tuple[float, ...] | None) -> list[float]:
    """Each within `tolerance` of its nominal value."""
    if fixed is not None:
        return list(fixed)
    nominals = world.setup.procedure.parameters.get("nominals") or [world.setup.nominal("ohm")] * 3
    return [
        parse_quantity(nominal, "ohm")
        * (
            1
            + world.settings.pick(
                "item", None, world.randomness.rectangular(f"item {i}", tolerance)
            )
        )
        for i, nominal in enumerate(nominals)
    ]


def true_scale(world: World) -> float | None:
    """True over indicated resistance, where [standard] states the error of an instrument."""
    standard = world.setup.procedure.standard
    if standard.certified is None:
        return None
    true = true_standard(world)
    marked = standard.nominal or float(f"{true:.2g}")  # dials and test points are round numbers
    return true / marked if standard.nominal or abs(true / marked - 1) < 0.005 else None
