"""Warnings that the resistors may not be at the temperature that was read or typed for them."""

from collections.abc import Iterator

from calbench.lab.drift import SAME_TEMPERATURE
from calbench.lab.setup import Setup
from calbench.methods.common.temperatures import NEAR_A_THERMOMETER
from calbench.results import Notice


def unsteady_temperature(setup: Setup) -> Iterator[Notice]:
    """Where a moving room makes the default of temperature_difference a guess."""
    procedure, sensed = setup.procedure, setup.observed.sensed.values()
    conditions = procedure.conditions
    if conditions.temperature_difference is not None or not procedure.corrects_temperature:
        return
    if moved := max(sensed, key=lambda each: each.lag, default=None):
        if moved.lag > 2 * NEAR_A_THERMOMETER:
            yield Notice(
                "temperature-moves",
                f"The temperature was not steady: it lay between {moved.lowest:.2f} °C and "
                f"{moved.highest:.2f} °C. A resistor follows that late, and the uncertainty allows "
                f"{moved.lag:.2g} K for it, which is an estimate.",
                "Steady the temperature. Or put a probe in each resistor, and set "
                "conditions.temperature_difference.",
            )
    elif (
        conditions.temperature is not None
        and conditions.temperature_half_width > SAME_TEMPERATURE
        and procedure.item.follows_temperature
    ):
        yield Notice(
            "temperature-moves",
            f"The temperature may swing by ±{conditions.temperature_half_width:g} K, and each "
            "resistor follows it at its own pace. The uncertainty allows "
            f"{conditions.difference_limit:.2g} K between them, which may be too little.",
            "Set conditions.temperature_difference, or put a probe in each resistor.",
        )
