"""A meter's, a source's or a decade box's certificate, as its errors point by point."""

from typing import Literal

from pydantic import Field

from calbench.lab.files import Model
from calbench.ports import Function

# How the errors on a certificate go together: within a range or a dial, all, or not at all.
Correlation = Literal["range", "full", "none"]


class CertifiedError(Model):
    """One row, in its function's coherent unit."""

    function: Function
    range: float | None = None  # or the step of a box's dial
    level: float  # applied to a meter; the setting of a source or a box
    frequency: float = 0.0
    # What a meter showed, or a source or a box gave, less the level. Or else a correction.
    value: float
    is_correction: bool = False
    U: float = Field(ge=0)
    k: float = Field(gt=0)
    dof: float | None = None
    key: str = ""  # of the certificate's own figure in the archive, if there is one
    scale: float = 1.0  # of `value` to that figure

    def sign(self, *, of_a_meter: bool) -> int:
        """With it, `value` is what must be added to a reading or a setting to get the truth."""
        return -1 if of_a_meter and not self.is_correction else 1
