"""What temperature, power and leakage do to a resistor."""

from calbench.methods.common.operands import T


def change_by_temperature(alpha: T, beta: T, warmer: T) -> T:
    """The relative change, `warmer` kelvins above the reference temperature."""
    return alpha * warmer + beta * (warmer * warmer)


def change_by_power(coefficient: T, resistance: float, current: float, reference: float) -> T:
    """The relative change at this current from the value at the current `reference`."""
    return coefficient * (resistance * (current**2 - reference**2))


def with_leakage(resistance: T, conductance: T) -> T:
    """What the circuit sees of a resistor with this conductance across it."""
    return 1 / (1 / resistance + conductance)


def without_leakage(seen: T, conductance: T) -> T:
    """The resistor alone."""
    return 1 / (1 / seen - conductance)
