"""The equation of a direct comparison (Pleština 2022, eq. 8)."""

from calbench.methods.common.operands import T


def loaded_ratio(u_n: T, u_x: T, r_n: T | float, g_n: T | float, g_x: T | float) -> T:
    """Resistance of the item, corrected for the input conductance g of each voltmeter."""
    return 1 / (u_n / u_x * (1 / r_n + g_n) - g_x)
