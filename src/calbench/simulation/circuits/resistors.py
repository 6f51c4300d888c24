"""The true values of the resistors that a procedure names."""

from calbench.lab.values import UncertainValue
from calbench.simulation.world import World


def true_standard(world: World, fixed: float | None = None) -> float:
    """R = R0·(1 + α·ΔT + β·ΔT² + drift·t), each term drawn from what is stated about it."""
    if fixed is not None:
        return fixed
    setup, drawn = world.setup, world.settings.has("standard")
    standard, conditions = setup.procedure.standard, setup.procedure.conditions

    def true(name: str, written: UncertainValue | None, unit: str) -> float:
        if written is None:
            return 0.0
        stated = written.stated(unit)
        return world.randomness.true_value(f"standard {name}", stated) if drawn else stated.value

    setup.certified("ohm")  # says what is wrong, if the procedure gives no resistance
    warming = 0.0
    if conditions.temperature is not None:
        half_width = conditions.temperature_half_width if drawn else 0.0
        warming = conditions.temperature - standard.reference_temperature
        warming += world.randomness.rectangular("temperature", half_width)
    age = (setup.date - (standard.calibrated or setup.date)).total_seconds()
    return true("value", standard.certified, "ohm") * (
        1
        + true("alpha", standard.alpha, "1/K") * warming
        + true("beta", standard.beta, "1/K^2") * warming**2
        + true("drift", standard.drift, "1/s") * age
    )


def true_item(world: World, tolerance: float, fixed: float | None = None) -> float:
    """Within `tolerance` of the item's nominal value."""
    if fixed is not None:
        return fixed
    departure = world.settings.pick("item", None, world.randomness.rectangular("item", tolerance))
    return world.setup.nominal("ohm") * (1 + departure)
