"""A decade box or an ohmmeter whose certificate has one value, such as 1000.08 Ω."""

from collections.abc import Iterator

from calbench.lab.certified_errors import CertifiedError
from calbench.lab.setup import Setup
from calbench.methods.common.certificates_used import beyond_its_datasheet
from calbench.methods.common.standard_notices import in_ppm
from calbench.methods.common.standards import nominal_resistance
from calbench.results import Notice
from calbench.results.notation import shown

NEAR = 0.005  # a value this near a number of one or two digits is the value at that number


def indicated(setup: Setup) -> float | None:
    """The setting or the reading at which the value holds; None if that cannot be told."""
    if (stated := setup.procedure.standard.nominal) is not None:
        return stated
    value = nominal_resistance(setup)
    one, two = (float(f"{value:.{digits}g}") for digits in (1, 2))
    if abs(value / one - 1) <= NEAR:
        return one
    # 992 Ω may be 990 Ω or 1 kΩ, and the correction would have either sign.
    return two if abs(value / two - 1) <= NEAR < abs(value / one - 1) / 4 else None


def in_words(setup: Setup, symbol: str) -> dict[str, str]:
    """The certificate's line that says which correction was made."""
    value, nominal = nominal_resistance(setup), indicated(setup)
    if nominal is None or value == nominal:
        return {}
    change = f"{'+' * (value > nominal)}{in_ppm(value / nominal - 1)}"
    text = f"{change} throughout, since {shown(nominal, 'ohm')} on it is truly {value:.10g} Ω"
    return {f"Correction of the {symbol}": text}


def doubts(setup: Setup, role: str) -> Iterator[Notice]:
    """`role` is the instrument's."""
    if (nominal := indicated(setup)) is not None:
        error = nominal_resistance(setup) - nominal
        row = CertifiedError(function="resistance", level=nominal, value=error, U=0, k=1)
        yield from beyond_its_datasheet(setup, role, [row])
    else:
        yield Notice(
            "certificate-unused",
            f"The standard's value of {nominal_resistance(setup):.10g} Ω is not used, since "
            "nothing says at which setting or reading it holds. Its datasheet is used instead.",
            "Give the standard's key nominal.",
        )
