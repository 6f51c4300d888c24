"""The equations of AC-DC transfer. Numbers in brackets are those of Barashkova (2006).

A converter gives E = c·Uⁿ. Its AC-DC difference is δ = (U_ac − U_dc)/U_dc at equal output, U_dc
being the mean of both polarities' magnitudes (4.2).
"""

import math

from calbench.methods.common.operands import T


def exponent(e_1: float, e_2: float, u_1: float, u_2: float) -> float:
    """n, from the outputs at two direct voltages."""
    return math.log(e_1 / e_2) / math.log(u_1 / u_2)


def input_ratio(e_ac: T, e_dc: T, n: T | float) -> T:
    """q = r^(1/n): the DC that would give the AC's output, over the DC that was applied."""
    q: T = (e_ac / e_dc) ** (1 / n)
    return q


def transfer_difference(delta_std: T, q_std: T, q_item: T) -> T:
    """ac-dc-transfer: 1 + δ_item = (1 + δ_std)·r_std^(1/n_std) / r_item^(1/n_item)."""
    return (1 + delta_std) * q_std / q_item - 1


def output_behind_null(k1: T, u_x: T, u_d: T) -> T:
    """K2·E_item, where U_x is the standard's output and the detector reads U_d = K1·U_x − K2·E."""
    return k1 * u_x - u_d


def null_difference(delta_std: T, q_std: T, q_item: T) -> T:
    """ac-dc-null: δ = U_x~/U_x= − (K1·U_x~ − U_d~)/(K1·U_x= − U_d=) + δ_std, with n = 1 (4.3)."""
    return q_std - q_item + delta_std


def difference_of_a_5790(delta_std: T, u_e: T, u: T) -> T:
    """ac-dc-5790 (4.4). At the direct voltages U_E and U, standard and item show their AC values.

    The source is adjusted to U_E, and the last few µV/V to each are calculated.
    """
    return (u_e - u) / u + delta_std


def ac_by_transfer(u_dc: T, delta_std: T, q_std: T) -> T:
    """U_ac = U_dc·(1 + δ_std)·r^(1/n) (fig. 4.7)."""
    return u_dc * (1 + delta_std) * q_std


def ac_by_meter(indication: T, error: T) -> T:
    """U_ac, from a meter whose error is known (fig. 4.6)."""
    return indication / (1 + error)


def meter_error(indication: T, u_ac: T) -> T:
    """ac-meter (fig. 4.5)."""
    return indication / u_ac - 1


def loading_factor(r: T, g: T) -> T:
    """The voltage of a source of output resistance R with no load, over that across a load G."""
    return 1 + r * g


def source_error(u_ac: T, loading: T, setting: float) -> T:
    """ac-source. `loading` is the loading factor on AC, over that on DC if U_ac rests on DC."""
    return u_ac * loading / setting - 1


def resonant_rise(frequency: float, inductance: float, capacitance: float) -> float:
    """ω²LC: the relative rise of the voltage at the end of a lead, far below its resonance."""
    return (2 * math.pi * frequency) ** 2 * inductance * capacitance


def skin_drop(frequency: float, resistance_at_1mhz: float, load: float) -> float:
    """The relative drop in a lead whose resistance grows as √f."""
    return resistance_at_1mhz * math.sqrt(frequency / 1e6) / load
