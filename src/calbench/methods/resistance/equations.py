"""The equations of the star, of substitution and of the potentiometer."""

from calbench.methods.common.operands import T


def star(r_ab: T, r_bc: T, r_ac: T) -> dict[str, T]:
    """R1 leads from the star point to A, R2 to B and R3 to C (Warsza and Puchalski, eq. 14)."""
    return {
        "R1": (r_ab - r_bc + r_ac) / 2,
        "R2": (r_ab + r_bc - r_ac) / 2,
        "R3": (-r_ab + r_bc + r_ac) / 2,
    }


def substitution(r_n: T | float, read_n: T, read_x: T) -> T:
    """R_X, from what one ohmmeter reads of the standard and of the item, less the leads."""
    return r_n * read_x / read_n


def potentiometer(r_n: T | float, ratio: T) -> T:
    """R_X, from U_X/U_N or from the ratio of the settings that balance those voltages."""
    return r_n * ratio
